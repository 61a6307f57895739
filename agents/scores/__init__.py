"""The metrics of episodes, and their statistics."""
