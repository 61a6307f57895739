"""The users: how they move, what they send, and how urgent it is."""
