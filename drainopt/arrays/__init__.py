"""The flat stores NIP/PIP and KE/GA with their accessors: the only address sums."""
