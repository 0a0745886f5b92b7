"""Solves a model that the user has changed, with the problem's strong method as a relaxation."""
