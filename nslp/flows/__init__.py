"""Route, O-D and link flows from what the sensors read."""
