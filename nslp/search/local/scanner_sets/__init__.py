"""Annealing over sets of scanners, where every route is a target and the counters follow."""
