"""Checks a certificate of a network design problem, in integers and fractions.

The package needs the standard library alone. Copy its folder anywhere, and run

    python checker INSTANCE CERTIFICATE [--model U-U-M-N-C-A-N-N] [--json]
"""
