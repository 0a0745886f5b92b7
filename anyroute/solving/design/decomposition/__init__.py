"""Splits a design problem into smaller ones, each of which gets the branch and cut."""
