"""Observations that hold forecasts and rated candidates, and not just what is there."""
