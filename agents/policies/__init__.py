"""Baselines, and the lookup of any policy by name."""
