"""Checks a certificate of a design problem, in integers and fractions. It needs only Python."""
