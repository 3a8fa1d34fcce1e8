"""Compiles the kernels ahead of their first use, as when building an image."""

import sys

from nslp.search.jit.loader import load

if __name__ == "__main__":
    sys.exit(0 if load() else 1)
