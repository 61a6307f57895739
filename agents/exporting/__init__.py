"""A trained agent as an ONNX file."""
