"""Decides whether demands that may not split fit given capacities."""
