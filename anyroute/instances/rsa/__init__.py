"""Routing and spectrum assignment for anycast and unicast requests (Zhang and Zhu 2014)."""

from anyroute.instances.rsa.formats import Modulation
from anyroute.instances.rsa.problem import RSA, Occupied

__all__ = ["RSA", "Modulation", "Occupied"]
