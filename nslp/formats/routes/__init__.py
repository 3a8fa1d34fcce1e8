"""Route sets: from the rows of a file to distinct routes on a network."""
