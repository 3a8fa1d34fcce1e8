"""The files of the SUMO traffic simulator."""
