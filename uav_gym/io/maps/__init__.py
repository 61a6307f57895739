"""Readers of map files. `load.load_city` picks among them."""
