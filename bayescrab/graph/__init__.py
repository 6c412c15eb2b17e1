"""From an Assessment to a PyMC model."""
