"""report.html: one file that opens offline. No text of the user's is ever drawn in a figure."""
