"""Scores and learning curves as tables, figures and pages."""
