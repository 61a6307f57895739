"""What an agent sees of a world."""
