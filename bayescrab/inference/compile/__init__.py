"""From PyTensor graphs to machine code, which is kept on disk."""
