"""Cut generators. A new family is a module here and one entry in `FAMILIES`."""

from dataclasses import dataclass
from pkgutil import resolve_name

from anyroute.cuts.family import CutGenerator

CAPACITY_PROBLEMS = ("design", "two-layer")


@dataclass(frozen=True)
class Family:
    """``function`` is ``module:name`` within this package; it is imported when first used."""

    function: str
    summary: str
    problems: tuple[str, ...] = CAPACITY_PROBLEMS

    @property
    def generator(self) -> CutGenerator:
        return resolve_name(f"anyroute.cuts.{self.function}")


FAMILIES = {
    "uri": Family("replica:uri", "capacity into the replica nodes, as printed"),
    "dri": Family("replica:dri", "capacity out of the replica nodes, as printed"),
    "npi": Family("node:npi", "capacity out of and into each node, as printed"),
    "ub": Family("upper_bound:ub", "the cost is at most the heuristic's"),
    "uri-rounded": Family("replica:uri_rounded", "URI after mixed-integer rounding"),
    "dri-rounded": Family("replica:dri_rounded", "DRI after mixed-integer rounding"),
    "npi-rounded": Family("node:npi_rounded", "NPI after mixed-integer rounding"),
    "cutset": Family("cutset:cutset", "rounded capacity across any set of nodes"),
    "partition": Family("partition:partition", "rounded capacity between three or more parts"),
    "connectivity": Family("connectivity:connectivity", "k parts need k - 1 links between them"),
    "survival": Family(
        "survival:survival", "a cut's capacity after any one of its links fails", ("design",)
    ),
    "hull": Family(
        "two_layer.hull:hull",
        "the convex hull of a cut's link types and the fibres below it",
        ("two-layer",),
    ),
    "link-knapsack": Family(
        "two_layer.link_knapsack:link_knapsack",
        "what whole connections can put on a link of each type",
        ("two-layer",),
    ),
    "fibre-knapsack": Family(
        "two_layer.fibre_knapsack:fibre_knapsack",
        "rounded fibres for the lightpaths of some links",
        ("two-layer",),
    ),
}


def families_of(kind: str) -> dict[str, Family]:
    return {name: family for name, family in FAMILIES.items() if kind in family.problems}
