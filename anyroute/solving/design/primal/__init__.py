"""Primal heuristics of the branch and cut."""
