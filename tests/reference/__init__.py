"""The model in plain, slow NumPy and SciPy. It imports nothing of the simulator."""
