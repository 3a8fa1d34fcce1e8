"""Compiles the kernels ahead of their first use, as when building an image."""

from nslp.search.jit.cache import prime
from nslp.search.jit.loader import KERNEL_MODULES

if __name__ == "__main__":
    for module in KERNEL_MODULES:
        prime(module)
