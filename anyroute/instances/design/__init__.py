"""The design problem: buy link capacity and route all traffic at least cost, by SNDlib's rules."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

from anyroute.errors import InputError, unknown
from anyroute.instances.design import option_checks as checks
from anyroute.instances.design.installed import Installed
from anyroute.instances.design.options import ModulePrice, RiskGroup, Scenario, times
from anyroute.instances.design.rules import DEFAULT_MODEL, NAME_PATTERN, Rules
from anyroute.instances.network import (
    LINK_RULES,
    Demand,
    Link,
    LinkRule,
    Module,
    Network,
    added_later,
    check_amount,
    later_fields,
)
from anyroute.instances.problem import Problem, Scope, read_field

Item = TypeVar("Item")

_READ_OPTIONS = (
    *("require", "forbid", "prices", "scenario", "failures", "risk_groups"),
    *("installed", "freeze"),
)


@dataclass(frozen=True)
class Design(Problem):
    """``model`` is an SNDlib model name or file; ``links`` replaces its first two letters.

    With no model the rules are U-U-M-N-C-A-N-N, under the network's own link rule if it has one.
    Both options end up in ``model``, as a name.

    The other options are a planner's, and docs/planning.md explains them. They leave ``network``
    as it is, so methods take the traffic from `matrices`, and capacity from `installed` and
    `modules`. Files and texts such as ``"L1,L2"`` may stand for their records.
    """

    kind: ClassVar[str] = "design"
    read_options: ClassVar[tuple[str, ...]] = _READ_OPTIONS

    model: str | Path | None = None
    links: LinkRule | None = None
    scale: float = added_later(1.0)
    max_utilisation: float = added_later(1.0)
    failure_utilisation: float | None = added_later(None)
    require: tuple[str, ...] = added_later(())
    forbid: tuple[str, ...] = added_later(())
    prices: tuple[ModulePrice, ...] = added_later(())
    scenario: tuple[Scenario, ...] = added_later(())
    failures: tuple[str, ...] | None = added_later(None)
    risk_groups: tuple[RiskGroup, ...] = added_later(())
    place_replicas: int | None = added_later(None)
    installed: Installed = added_later(Installed(), version=3)  # noqa: RUF009
    freeze: tuple[str, ...] = added_later((), version=3)
    unprotectable: Literal["refuse", "excuse"] = added_later("refuse", version=3)

    def __post_init__(self) -> None:
        if self.links is not None and self.links not in LINK_RULES:
            raise InputError(unknown("link rule", str(self.links), LINK_RULES))
        links = self.links
        if self.model is None and isinstance(self.network, Network):
            links = links or self.network.link_rule
        if _is_model_file(self.model):
            read_field(self, "model")
        object.__setattr__(self, "model", Rules.parse(str(self.model or DEFAULT_MODEL), links).name)
        object.__setattr__(self, "links", None)
        for name in self.read_options:
            if name != "failures" and getattr(self, name) is None:
                object.__setattr__(self, name, ())
        super().__post_init__()
        for name in self.read_options:
            given = getattr(self, name)
            if given is not None and not (isinstance(given, tuple) and not given):
                read_field(self, name)
        object.__setattr__(self, "installed", Installed(self.installed, self.forbid))
        _check_options(self)
        if self.failures == ("links",):
            object.__setattr__(self, "failures", None)

    @cached_property
    def rules(self) -> Rules:
        return Rules.parse(str(self.model))

    @property
    def link_rule(self) -> LinkRule:
        return self.rules.links

    @property
    def scope(self) -> Scope:
        return "candidate_paths" if self.rules.path_lists else "all_paths"

    @property
    def options_in_use(self) -> list[str]:
        """The names of the planner's options that are set."""
        return [name for name, used in later_fields(self).items() if used]

    @cached_property
    def demand_rules(self) -> tuple[str, ...]:
        """Which of the columns ``protect`` and ``max_length`` have an effect on some demand."""
        demands = [demand for matrix in self.matrices for demand in matrix.demands]
        used = {
            "protect": self.rules.survivable and any(each.protect < 1 for each in demands),
            "max_length": any(each.max_length is not None for each in demands),
        }
        return tuple(name for name in used if used[name])

    def describe(self) -> str:
        options = "".join(f", {words}" for words in _options_in_words(self))
        return f"design {self.model} ({self.rules.in_words()}){options}"

    def under(self, rules: Rules) -> "Design":
        """The same problem by other rules, without the options that those leave no meaning."""
        dropped: dict[str, Any] = {} if rules.reroutes else {"failure_utilisation": None}
        dropped |= {} if rules.survivable else {"failures": None, "risk_groups": ()}
        dropped |= {} if rules.survivable else {"unprotectable": "refuse"}
        return replace(self, model=rules.name, **dropped)

    def placed(self, sites: Iterable[str]) -> "Design":
        """The same problem with its replicas at these sites."""
        network = replace(self.network, replicas=tuple(sites))
        return replace(self, network=network, place_replicas=None)

    def modules(self, link: Link) -> tuple[Module, ...]:
        """What can be bought on a link, from the smallest module up, one per size."""
        closed = link.id in self.forbid or link.id in self.freeze
        offered = () if closed else self._listed(link) or link.modules
        dearest_first = sorted(offered, key=lambda module: (module.capacity, -module.cost))
        modules = tuple({module.capacity: module for module in dearest_first}.values())
        return modules[:1] if self.rules.capacity == "single" else modules

    def _listed(self, link: Link) -> tuple[Module, ...]:
        own, common = (self._prices_by_link.get(name, ()) for name in (link.id, None))
        sizes = {price.capacity for price in own}
        return tuple(p.on(link) for p in (*own, *(p for p in common if p.capacity not in sizes)))

    @cached_property
    def _prices_by_link(self) -> dict[str | None, list[ModulePrice]]:
        found = defaultdict(list)
        for price in self.prices:
            found[price.link].append(price)
        return found

    def usable(self, capacity: float) -> float:
        """The load that a capacity may carry in normal operation."""
        return times(capacity, self.max_utilisation)

    def usable_modules(self, link: Link) -> tuple[Module, ...]:
        return tuple(Module(self.usable(each.capacity), each.cost) for each in self.modules(link))

    @property
    def failure_weight(self) -> float:
        """What a unit of load in a failure counts against the `usable` capacity: at most 1."""
        return self.max_utilisation / (self.failure_utilisation or self.max_utilisation)

    def must_buy(self, link: Link) -> bool:
        return link.id in self.require and not self.installed(link)

    def setup_cost(self, link: Link) -> float:
        """What a link's first module costs extra. An installed link's is in `fixed_cost`."""
        is_new = not (link.capacity or self.installed(link))
        return link.setup_cost if self.rules.fixed_charge and is_new else 0.0

    @cached_property
    def fixed_cost(self) -> float:
        """What every solution pays: pre-installed capacity, and the setup of its links."""
        return _installed_cost(self, forbidden=False)

    @property
    def forbidden_cost(self) -> float:
        """What `fixed_cost` leaves out, since a forbidden link is one that is given up."""
        return _installed_cost(self, forbidden=True)

    @cached_property
    def matrices(self) -> tuple[Scenario, ...]:
        """All traffic after ``scale``. The network's own has no name, and is left out if empty."""
        own = [Scenario("", self.network.demands)] * bool(self.network.demands or not self.scenario)
        return tuple(each.scaled(self.scale) for each in (*own, *self.scenario))

    @property
    def failing(self) -> tuple[str, ...]:
        """Which of ``links`` and ``nodes`` fail. A 1+1 pair never shares a link."""
        kinds = {"links"} if self.failures is None else {*self.failures}
        kinds |= {"links"} if self.rules.survivability == "dedicated" else set()
        return tuple(sorted(kinds)) if self.rules.survivable else ()

    @property
    def only_links_fail(self) -> bool:
        """Whether any failures are SNDlib's: one of each link, which all traffic survives."""
        return self.failing in ((), ("links",)) and not self.risk_groups and self.protects_all

    @property
    def protects_all(self) -> bool:
        return self.unprotectable == "refuse" and "protect" not in self.demand_rules

    @property
    def several_states(self) -> bool:
        """Whether a link's load is the largest of several routings."""
        return self.rules.reroutes or len(self.matrices) > 1

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """The nodes among which ``place_replicas`` chooses."""
        return self.network.replicas or tuple(self.network.node_index)

    def is_placed(self, demand: Demand) -> bool:
        """Whether the demand's replicas are still to be chosen."""
        return self.place_replicas is not None and demand.anycast and not demand.replicas

    def replicas_of(self, demand: Demand) -> tuple[str, ...]:
        return self.sites if self.is_placed(demand) else self.network.replicas_of(demand)

    @cached_property
    def total_volume(self) -> float:
        """All traffic of the heaviest matrix, which no link's load needs to exceed."""
        return max(each.total_volume for each in self.matrices)

    @cached_property
    def least_volume(self) -> float:
        """That of the smallest demand, or direction of an anycast demand."""
        demands = (demand for each in self.matrices for demand in each.demands)
        volumes = (each for d in demands for each in (d.volume, d.upstream))
        return min(filter(None, volumes), default=0.0)

    def hop_limit(self, demand: Demand) -> int | None:
        """A demand's hop limit, or None if no simple path can break one."""
        limit = demand.max_hops if self.rules.hop_limits else None
        return limit if limit is not None and limit < len(self.network.nodes) - 1 else None

    def check_solvable(self) -> None:
        network = self.network
        for matrix in self.matrices:
            traffic = replace(network, demands=matrix.demands) if matrix.name else network
            traffic.require_traffic(replicas=self.place_replicas is None)
        if "max_length" in self.demand_rules:
            checks.check_lengths(network)
        equipped = any(link.capacity or link.modules for link in network.links)
        if not (self.prices or self.installed or equipped):
            raise InputError(
                f"the links of {network.name} have neither capacity nor modules to buy; give the "
                "column capacity, or module_capacity and module_cost, or --prices FILE, or add "
                "modules with: anyroute generate design TOPOLOGY -o FILE.json"
            )
        for matrix in self.matrices:
            self._check_traffic(matrix)

    def _check_traffic(self, matrix: Scenario) -> None:
        if self.rules.path_lists and not any(demand.paths for demand in matrix.demands):
            owner = f"scenario {matrix.name!r}" if matrix.name else self.network.name
            raise InputError(
                f"model {self.model} routes on listed paths, and {owner} lists none; "
                "make its sixth letter A for all paths"
            )
        for demand in matrix.demands if self.rules.routing == "integer" else ():
            if self.rules.survivable and 0 < demand.protect < 1:
                raise InputError(
                    f"integer routing cannot keep a share of a routing unit, so protect must be 0 "
                    f"or 1, and demand {demand.id!r} has {demand.protect:g}; make it two demands"
                )
            for volume in (demand.volume, demand.upstream):
                units = volume / demand.routing_unit
                if abs(units - round(units)) > 1e-9:
                    scaled = f" at the scale {self.scale:g}" * (self.scale != 1)
                    raise InputError(
                        f"integer routing needs whole routing units, and demand {demand.id!r} "
                        f"has {units:.10g}{scaled}; use continuous (C) or single-path (S) routing"
                    )


def kept_with_problem(make: Callable[[Design], list[Item]]) -> Callable[[Design], list[Item]]:
    """Make a list once per problem, as `cached_property` would, and hand out copies."""

    @wraps(make)
    def kept(problem: Design) -> list[Item]:
        if make.__name__ not in vars(problem):
            vars(problem)[make.__name__] = make(problem)
        return vars(problem)[make.__name__].copy()

    return kept


def _installed_cost(problem: Design, *, forbidden: bool) -> float:
    charged = problem.rules.fixed_charge
    return sum(
        link.capacity_cost + (link.setup_cost if charged and link.capacity else 0.0)
        for link in problem.network.links
        if (link.id in problem.forbid) == forbidden
    )


def _is_model_file(model: Any) -> bool:
    if model is None or (isinstance(model, str) and NAME_PATTERN.fullmatch(model.strip())):
        return False
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"the model must be a name such as {DEFAULT_MODEL} or a file: {model!r}")
    if not os.path.exists(model):
        raise InputError(
            f"the model {os.fspath(model)!r} is neither a file nor a name such as {DEFAULT_MODEL}"
        )
    return True


def _check_options(problem: Design) -> None:
    network, rules = problem.network, problem.rules
    check_amount(problem.scale, "scale", positive=True)
    named = {
        "require": problem.require,
        "forbid": problem.forbid,
        "freeze": problem.freeze,
        "installed": [each.link for each in problem.installed],
        "prices": [price.link for price in problem.prices if price.link is not None],
        "risk_groups": [name for group in problem.risk_groups for name in group.links],
    }
    checks.check_links(named, network)
    for link in network.links if problem.prices else ():
        problem.modules(link)  # a cost per length needs a length
    for link in (network.links[network.link_index[name]] for name in problem.require):
        if problem.must_buy(link) and link.id in problem.freeze:
            raise InputError(f"link {link.id!r} is required, and frozen without capacity")
        if problem.must_buy(link):
            checks.check_buyable(link, problem.modules(link), rules)
    checks.check_utilisation(problem.max_utilisation, problem.failure_utilisation, rules)
    checks.check_failures(problem.failures, problem.risk_groups, rules)
    checks.check_unprotectable(problem.unprotectable, rules, problem.place_replicas)
    checks.check_scenarios(problem.scenario, network)
    if problem.place_replicas is not None:
        placed = any(problem.is_placed(d) for each in problem.matrices for d in each.demands)
        checks.check_placement(problem.place_replicas, network, placed)


def _options_in_words(problem: Design) -> Iterator[str]:
    def counted(count: int, noun: str) -> str:
        return f"{count} {noun}{'s' * (count > 1)}"

    saved = f" (which saves {problem.forbidden_cost:.10g} for what is installed)"
    words = {
        "scale": f"volumes x {problem.scale:g}",
        "max_utilisation": f"utilisation at most {100 * problem.max_utilisation:g} %",
        "failure_utilisation": f"{100 * (problem.failure_utilisation or 0):g} % in failures",
        "require": f"requires {' '.join(problem.require)}",
        "forbid": f"forbids {' '.join(problem.forbid)}" + saved * bool(problem.forbidden_cost),
        "prices": "a price list" + _common_sizes_in_words(problem),
        "scenario": counted(len(problem.scenario), "scenario"),
        "failures": f"{' and '.join(problem.failing) or 'no single links'} fail",
        "risk_groups": counted(len(problem.risk_groups), "risk group"),
        "place_replicas": f"{counted(problem.place_replicas or 0, 'replica')} to place",
        "installed": f"earlier purchases on {counted(len(problem.installed), 'link')}",
        "unprotectable": "excuses what a failure cuts off",
        "freeze": f"freezes {' '.join(problem.freeze)}",
    }
    yield from (words[name] for name in problem.options_in_use)
    of_demands = {"protect": "demands protected in part", "max_length": "length limits"}
    yield from (of_demands[name] for name in problem.demand_rules)


def _common_sizes_in_words(problem: Design) -> str:
    """Which sizes the links that have prices of their own take from the rows that name no link."""
    by_link = problem._prices_by_link
    common = {price.capacity for price in by_link.get(None, ())}
    takers = defaultdict(list)
    for link, own in by_link.items():
        sizes = sorted(common - {price.capacity for price in own})
        if link is not None and sizes and link not in (*problem.forbid, *problem.freeze):
            takers[_first_few([f"{size:g}" for size in sizes])].append(link)
    parts = [f"{sizes} on {_first_few(links)}" for sizes, links in takers.items()]
    return f" (sizes from the common list: {_first_few(parts, '; ')})" if parts else ""


def _first_few(words: list[str], separator: str = ", ") -> str:
    return separator.join(words[:8]) + f" and {len(words) - 8} more" * bool(words[8:])
