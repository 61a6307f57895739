"""Scoring methods on the four tasks, against the stored anchors."""
