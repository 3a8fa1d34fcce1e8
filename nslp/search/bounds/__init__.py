"""Lower bounds from relaxations, and the search for the rows that tighten them."""
