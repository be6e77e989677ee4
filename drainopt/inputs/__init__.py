"""Users' namelists, tables and results, read into the model."""
