"""Markov chains: warm-up learns a kernel, which is then frozen and sampled from."""
