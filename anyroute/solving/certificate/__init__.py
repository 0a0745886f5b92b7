"""Writes a proof of a design problem's bound, which `anyroute.checker` checks."""
