"""The thesis's method for an engineer today: schemes, the three-state search, and its check."""
