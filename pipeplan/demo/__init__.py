"""A simulated gas operator with known true parameters."""
