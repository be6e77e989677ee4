"""Decks, network cards, parameter cards and tapes."""
