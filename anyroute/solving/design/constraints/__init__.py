"""Constraint handlers: what an integral solution of a relaxation must satisfy besides."""
