"""Tables, plots and pages made from a saved run."""
