"""Predicted observations and their distributions."""
