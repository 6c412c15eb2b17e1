"""Changes of variables. Each carries its Jacobian, so none changes the posterior."""
