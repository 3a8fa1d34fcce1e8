"""What CP-SAT, the bounds and local search share: the best layouts, the parts, and quick valid layouts."""
