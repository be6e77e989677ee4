"""Schemes, designs and the formulas between them. Each is valid once built, and none reads a file."""
