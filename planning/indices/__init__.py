"""Pure functions of a timeline or a sample, one index a file."""
