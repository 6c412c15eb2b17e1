"""Reading and writing: model files, tables, GMACS folders and run folders."""
