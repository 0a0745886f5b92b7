"""Branching rules that know the design problem."""
