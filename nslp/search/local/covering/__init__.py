"""Local search over the rows of the pool, for layouts that must survive a failure."""
