"""The population's equations, as pure PyTensor functions shared by fitting and advice."""
