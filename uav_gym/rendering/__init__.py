"""Pictures of a world. Pillow is not imported until a frame is asked for."""
