"""Annealing over whole layouts, for budgets and chosen targets."""
