"""Whole recordings: the engine at full speed, then tables, a summary and a report."""
