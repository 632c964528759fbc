"""One screen for every subject on a broker."""
