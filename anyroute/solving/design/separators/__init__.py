"""Separators for the master problem."""
