"""The 1981 stores, NIP/PIP and KE/GA, and the decks, cards and tapes that fill them."""
