"""The studies, one or a few to a file. Each takes a `Runner` and returns a `Study`."""
