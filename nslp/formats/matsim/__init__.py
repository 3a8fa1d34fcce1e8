"""The files of the MATSim traffic simulator."""
