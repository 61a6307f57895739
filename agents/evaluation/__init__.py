"""Scoring policies on paired episodes, and the tables, plots and reports of the scores."""
