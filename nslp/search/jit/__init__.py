"""Compiling and loading the numba kernels."""
