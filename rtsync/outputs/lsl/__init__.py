"""Results and replayed signals as LSL streams."""
