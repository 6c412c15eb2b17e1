"""What an assessment is. Nothing here imports PyMC, so checking a model is quick."""
