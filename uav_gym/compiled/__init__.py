"""How kernels are built: compilation, its cache, vector instructions and array types."""
