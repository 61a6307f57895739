"""The city, its generators, and rays through it."""
