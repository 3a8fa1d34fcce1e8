"""Holds only `python -m nslp.search.compiled.priming`, a released command. The machinery is in `nslp.search.jit`."""
