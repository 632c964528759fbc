"""Text tables as people save them, for drivers and for tables of spans."""
