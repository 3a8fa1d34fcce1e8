"""Road networks: their links, nodes, coordinates, prices and site rules."""
