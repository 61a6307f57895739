"""Speed and memory, each beside its target. Run `python -m benchmarks --help`."""

import os

# Set before NumPy loads, so that a figure for one core gets no help from the threads of BLAS.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
