"""The search for fronts: CP-SAT with lazy cuts, linear bounds and compiled local search."""
