"""Files in: studies, tables and networks."""
