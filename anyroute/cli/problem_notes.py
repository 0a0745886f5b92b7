"""What each problem's help says beyond its flags."""

from collections.abc import Collection

from anyroute.instances.problem import problem_class
from anyroute.parameters import keyword_names

# For each problem, sections of (term, meaning).
NOTES = {
    "design": {
        "The eight letters of --model (default U-U-M-N-C-A-N-N)": [
            ("1 demands", "U undirected, or D directed."),
            (
                "2 links",
                "U: both directions share the capacity (U-U). B: each direction has it, paid "
                "once (D-B). D: one way only (D-D).",
            ),
            (
                "3 capacity",
                "L: any fraction of a module. S: whole numbers of the smallest. M: whole numbers "
                "of any. E: at most one module.",
            ),
            ("4 fixed charge", "Y: a link with any capacity pays its setup cost. N: it does not."),
            ("5 routing", "C: any split. I: whole routing units. S: a single path."),
            ("6 paths", "A: all paths. E: only those that the network lists."),
            ("7 hop limits", "Y: each demand's limit holds. N: they are ignored."),
            (
                "8 survivability",
                "When one link fails. N: none. P: 1+1 protection, with routing S. S: shared "
                "protection, which reroutes what is hit. U: anything may be rerouted.",
            ),
        ]
    },
    "two-layer": {
        "The two layers": [
            ("upper", "INSTANCE: each link gets one type, and each demand one path."),
            ("lower", "Fibres, which carry the upper links' lightpaths."),
        ]
    },
    "cfa": {
        "The choices of --objective": [
            ("del", "The mean delay (default)."),
            ("lfl", "The flow that is lost when a link fails and is restored locally."),
            ("rcl", "Delay and lost flow together, each over a link's free capacity."),
        ]
    },
    "rsa": {
        "The problem": [
            (
                "objective",
                "The highest slot in use; with --set objective=blocked, the volume lost.",
            ),
            ("volumes", "Slots, or Gb/s with a modulation."),
        ]
    },
    "survivable": {
        "The choices of --scheme": [
            ("ra", "Resistant to attacks: working paths avoid central nodes (default)."),
            ("na", "Working paths pay for their length."),
        ]
    },
}

_MEANINGS = {
    "lower": "The lower network's file; by default the upper topology.",
    "failure_utilisation": "Replaces --max-utilisation while something is down.",
    "lightpath_capacity": "By default that of the smallest link type.",
    "lower_paths": "Candidate paths per upper link: a number, or all.",
    "max_hops": "The longest path allowed.",
    "anycast_model": "standard, or reduced for no upstream connections.",
    "capacity": "For each link that has none installed.",
    "message_rate": "What the delay is divided by; by default all traffic.",
    "path_order": "Candidates are the shortest by length or by hops.",
    "servers": "The capacity of every data centre, or of each as a,b,c.",
    "alpha": "Servers per unit of volume.",
    "modulation": "adaptive, or a table of formats: name, rate, reach, and slots for modes.",
    "objective": "highest_slot, or with --slots blocked: the volume that is not carried.",
    "occupied": "A table link, first_slot, last_slot of spectrum that is in use or reserved.",
    "replica_count": "Replicas to place if the network names none.",
    "centrality": "Shortest paths for centrality go by hops or length.",
    "channel_capacity": "Converts volumes and capacities to channels of this size.",
}


def other_options(kind: str, flags: Collection[str]) -> list[tuple[str, str]]:
    """The problem's options that have no flag, each with its meaning and default."""
    cls = problem_class(kind)
    rows = []
    for name in keyword_names(cls):
        default = getattr(cls, name, None)
        suffix = "" if default in (None, ()) else f"  [default: {default}]"
        if name not in flags:
            rows.append((name, f"{_MEANINGS.get(name, '')}{suffix}".strip()))
    return rows
