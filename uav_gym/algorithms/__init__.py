"""The paper's Algorithms 1-3 and the other association rules, as functions on arrays."""
