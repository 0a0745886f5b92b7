"""The tasks that raise the bound: the root, the trees, and dual methods."""
