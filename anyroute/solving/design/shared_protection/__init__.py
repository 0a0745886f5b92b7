"""The LP of shared protection, in which all states have the same working paths."""
