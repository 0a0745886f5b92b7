"""Refuses a planner's options that have a bad value or no meaning."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from anyroute.errors import InputError, unknown
from anyroute.instances.design.options import RiskGroup, Scenario
from anyroute.instances.design.rules import Rules
from anyroute.instances.network import Link, Module, Network, check_whole


def check_links(named: Mapping[str, Sequence[str]], network: Network) -> None:
    """``named`` has the links that each option names."""
    for option, names in named.items():
        for name in (name for name in names if name not in network.link_index):
            raise InputError(f"{option}: {unknown('link', name, network.link_index)}")
    for option, word in (("require", "required"), ("freeze", "frozen")):
        for name in (name for name in named[option] if name in named["forbid"]):
            raise InputError(f"link {name!r} is both {word} and forbidden")


def check_buyable(link: Link, modules: Sequence[Module], rules: Rules) -> None:
    """For a required link on which nothing is installed."""
    if not modules:
        raise InputError(f"require: link {link.id!r} has no capacity, and no modules to buy")
    if rules.capacity == "linear":
        raise InputError(
            f"require has no meaning under the linear capacities of model {rules.name}, "
            f"where link {link.id!r} could get as little as one likes"
        )


def check_utilisation(normal: float, failed: float | None, rules: Rules) -> None:
    for option, share in (("max_utilisation", normal), ("failure_utilisation", failed)):
        if share is not None and not 0 < share <= 1:
            advice = f"; for {share:g} % write {share / 100:g}" if 1 < share <= 100 else ""
            raise InputError(f"{option} must be above 0 and at most 1, not {share:g}{advice}")
    if failed is not None and not rules.reroutes:
        raise InputError(
            f"failure_utilisation has no meaning under model {rules.name}, in which no failure "
            "changes a load; it needs the last letter U or S"
        )
    if failed is not None and failed < normal:
        raise InputError(
            f"failure_utilisation relaxes max_utilisation, so it cannot be below {normal:g}"
        )


def check_failures(
    failures: tuple[str, ...] | None, groups: Sequence[RiskGroup], rules: Rules
) -> None:
    used = {"failures": failures is not None, "risk_groups": groups}
    for option in (name for name in used if used[name] and not rules.survivable):
        wanted = replace(rules, survivability="unrestricted").name
        raise InputError(
            f"{option} has no meaning under model {rules.name}, in which nothing fails; "
            f"make its last letter U, S or P, as in --model {wanted}"
        )
    if failures == () and not groups:
        raise InputError("failures is none and there are no risk groups, so nothing would fail")
    for name, count in Counter(group.name for group in groups).items():
        if count > 1:
            raise InputError(f"risk group {name!r} appears twice")
    for group in (group for group in groups if not group.links):
        raise InputError(f"risk group {group.name!r} has no links")


def check_unprotectable(rule: str, rules: Rules, place_replicas: int | None) -> None:
    if rule not in ("refuse", "excuse"):
        raise InputError(f"unprotectable: {unknown('rule', str(rule), ('refuse', 'excuse'))}")
    if rule == "excuse" and not rules.survivable:
        raise InputError(
            f"unprotectable has no meaning under model {rules.name}, in which nothing fails; "
            "make its last letter U, S or P"
        )
    if rule == "excuse" and place_replicas is not None:
        raise InputError(
            "unprotectable excuse cannot go with place_replicas: the cheapest sites would be "
            "those that failures cut off; name the sites with replicas alone"
        )


def check_lengths(network: Network) -> None:
    for link in (link for link in network.links if link.length is None):
        raise InputError(
            f"a demand has a max_length, and link {link.id!r} has no length; "
            "give the column length, or coordinates with --sites"
        )


def check_scenarios(scenarios: Sequence[Scenario], network: Network) -> None:
    for each in scenarios:
        if not each.name or not each.demands:
            raise InputError(f"scenario {each.name!r} needs a name and demands")
        try:
            replace(network, demands=each.demands)
        except InputError as error:
            raise InputError(f"scenario {each.name!r}: {error}") from None


def check_placement(count: int, network: Network, has_clients: bool) -> None:
    check_whole(count, "place_replicas")
    if count > (sites := len(network.replicas or network.nodes)):
        among = "sites that replicas names" if network.replicas else "nodes"
        raise InputError(f"place_replicas is {count}, and there are only {sites} {among}")
    if not has_clients:
        raise InputError(
            "place_replicas has no meaning without anycast demands, "
            "or where each names replicas of its own"
        )
