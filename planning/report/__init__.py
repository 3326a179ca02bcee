"""Results out: tables, figures and the HTML page."""
