"""Scan groups, exact rank and blind flows."""
