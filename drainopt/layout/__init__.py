"""Choosing where the drains run, over a surveyed terrain."""
