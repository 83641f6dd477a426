"""What the engine does only on a GPU: sizing blocks by its memory, and mending CuPy's namespace."""
