"""Plug-ins for networks on which the root of the branch and cut would not end."""
