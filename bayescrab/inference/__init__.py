"""Modes and posterior draws of any graph."""
