"""Local search in numba. Importing this package loads numba; see `nslp.search.warm_up`."""
