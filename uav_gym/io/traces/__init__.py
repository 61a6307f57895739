"""Readers of trace files. `load.load_trace` picks among them."""
