"""CUDA twins of the hot kernels: their source in C++, and the Python that launches it on CuPy arrays."""
