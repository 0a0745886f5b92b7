"""A family of ``--cuts``, or a user's cut function, as a separator."""

from anyroute.arrays import Floats
from anyroute.solving.design.families import SEARCHED_BY_KERNEL, CutFamily
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Rows


class FamilySeparator(Separator):
    supports = ANY_ROWS

    def __init__(self, family: CutFamily) -> None:
        self.name, self._family = family.name, family
        self.quick = family.name in SEARCHED_BY_KERNEL

    def separate(self, x: Floats) -> Rows:
        return self._family.rows(x).violated_by(x)
