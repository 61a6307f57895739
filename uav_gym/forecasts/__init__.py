"""What places and flights would bring. Engineered observations and baselines read it."""
