"""The three-state search, the conventional design, and cross-drains."""
