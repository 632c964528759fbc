"""The papers' model oscillators, for the simulator and the experiments."""
