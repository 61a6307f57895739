"""What a controller works out, as against what the world does."""
