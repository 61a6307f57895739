"""The searches of `planner` and `tour`."""
