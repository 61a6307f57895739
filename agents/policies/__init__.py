"""Baselines, trained agents, and the lookup of any policy by name."""
