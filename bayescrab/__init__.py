"""Bayesian assessment of the Bering Sea and Aleutian Islands crab stocks."""
