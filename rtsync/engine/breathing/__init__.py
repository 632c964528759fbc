"""From a respiration signal to its phase and its breaths."""
