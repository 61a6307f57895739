"""The kinds of action. Each has a file here, and a line in `ACTIONS` of `config/world.py`."""
