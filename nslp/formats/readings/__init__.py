"""What the sensors read."""
