"""Playing policies on paired episodes."""
