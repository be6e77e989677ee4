"""Each rule once, with its test and its advice; and the audit and pricing of a design."""
