"""What every program shares: formulas, the network, the 1981 search, the result and the rules."""
