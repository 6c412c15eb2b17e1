"""Finding modes, and the Gaussian approximation at each."""
