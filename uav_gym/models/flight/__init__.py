"""Flight: motion among obstacles, its energy, separation, and the depot."""
