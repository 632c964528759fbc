"""Where events go. No output can stall acquisition."""
