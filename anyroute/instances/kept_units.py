"""A network that was read keeps its tables' units, for the tables that join it later.

They are no part of its data: they are not saved or compared, and a changed copy lacks them.
"""

import copy

from anyroute.instances.formats.units import Units
from anyroute.instances.network import Network


def with_units(network: Network, units: Units) -> Network:
    if units == units_of(network):
        return network
    network = copy.copy(network)  # it may be the caller's own
    vars(network)["_units"] = copy.deepcopy(units)
    return network


def units_of(network: Network) -> Units:
    return copy.deepcopy(vars(network).get("_units", Units()))
