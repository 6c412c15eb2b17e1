"""The saved tree: assembling, saving and opening it, and what it says."""
