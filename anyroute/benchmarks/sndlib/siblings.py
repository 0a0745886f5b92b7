"""Which of a network's models relax which, and what a bound gains on the way."""

from functools import cache
from itertools import combinations

from anyroute.instances.design.rules import Rules
from anyroute.instances.official import official_problems

# For each letter after the first, chains from the easiest value to the hardest. A design under a
# harder value is one under an easier value too, and costs no more there.
_CHAINS = (
    ("BU",),  # each direction carries at most their sum
    ("LMS", "LME"),  # whole counts are fractions; one size or one module is a choice among many
    ("NY",),  # setup costs are not negative
    ("CIS",),  # official volumes are whole, so one path carries whole units
    ("AE",),
    ("NY",),
    ("NUSP",),  # a 1+1 backup is a restoration, which leaves intact paths alone, as U may
)
_STEPS = [{pair for chain in chains for pair in combinations(chain, 2)} for chains in _CHAINS]

# These have one module size on each link, so the capacity letters M and S mean the same.
ONE_MODULE_SIZE = frozenset(
    {"abilene", "france", "geant", "germany50", "india35", "janos-us", "janos-us-ca", "sun"}
)
# The least setup cost of links that connect all nodes, and of links that still do after any one
# has failed. The demands of these networks join all nodes. A test computes the figures anew.
LEAST_SETUP_COSTS = {"france": (25387, 41627), "pioro40": (5023, 5983), "polska": (2097, 2720)}


@cache
def relaxes(easier: str, harder: str) -> bool:
    """Whether no optimum under the model ``easier`` is above that under ``harder``."""
    pairs = zip(_letters(easier), _letters(harder), _STEPS, strict=True)
    return all(low == high or (low, high) in steps for low, high, steps in pairs)


def network_name(problem: str) -> str:
    return problem.rpartition("--")[0]


def model_name(problem: str) -> str:
    return problem.rpartition("--")[2]


def twin(problem: str) -> str:
    """The name under which a problem is run: that with M, where S means the same."""
    network, model = network_name(problem), model_name(problem)
    if network in ONE_MODULE_SIZE and model[4] == "S":
        return f"{network}--{model[:4]}M{model[5:]}"
    return problem


@cache
def easier_than(problem: str) -> tuple[str, ...]:
    """The official problems that any design of this one serves, itself included."""
    model = model_name(twin(problem))
    family = _family(network_name(problem))
    return tuple(name for name, own in family.items() if relaxes(own, model))


@cache
def harder_than(problem: str) -> tuple[str, ...]:
    """The official problems for which any bound of this one holds, itself included."""
    model = model_name(twin(problem))
    family = _family(network_name(problem))
    return tuple(name for name, own in family.items() if relaxes(model, own))


def setup_gain(easier: str, harder: str) -> float:
    """What each design of ``harder`` pays for setups, where ``easier`` pays nothing for them."""
    low, high = _letters(model_name(easier)), _letters(model_name(harder))
    if (low[2], high[2]) != ("N", "Y"):
        return 0.0
    connected, survivable = LEAST_SETUP_COSTS.get(network_name(harder), (0, 0))
    return connected if high[-1] == "N" else survivable


def strictness(problem: str) -> int:
    """A number that is lower for each relaxation than for the problem."""
    pairs = zip(_letters(model_name(problem)), _CHAINS, strict=True)
    return sum(max(0, *(chain.find(letter) for chain in chains)) for letter, chains in pairs)


@cache
def _family(network: str) -> dict[str, str]:
    return {name: model_name(twin(name)) for name in official_problems(f"{network}--*")}


@cache
def _letters(model: str) -> list[str]:
    return Rules.parse(model).name.split("-")[1:]
