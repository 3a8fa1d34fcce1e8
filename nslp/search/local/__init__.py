"""Local search, which finds good layouts and proves nothing."""
