"""One world, which knows nothing of Gymnasium: its state, its slots and their metrics."""
