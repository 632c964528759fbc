"""What all compiled code is made of: state, rings, the journal of events, and numerics."""
