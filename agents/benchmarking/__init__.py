"""Scoring methods on a suite's tasks, against the stored anchors."""
