"""The problem as exact numbers: links, and the states in which they must carry traffic."""

import hashlib
import json
import re
from fractions import Fraction
from typing import Any, NamedTuple

from .native import read_native
from .values import decimal, in_decimals, known, listed, require, unique

_MODEL = re.compile(r"(?:.*--)?((?:U-U|D-B|D-D)-[LSME]-[YN]-[CIS]-[AE]-[YN]-[NPSU])")
_LINK_RULES = {None: "U-U", "undirected": "U-U", "bidirected": "D-B", "directed": "D-D"}
_OPTIONS = {"format", "version", "problem", "model", "links", "network", "scale", "require"}
_OPTIONS |= {"forbid", "prices", "scenario", "failures", "risk_groups", "place_replicas"}
_OPTIONS |= {"max_utilisation", "failure_utilisation", "installed", "freeze", "unprotectable"}
_NETWORK = {"name", "nodes", "links", "demands", "replicas", "geographic", "link_rule"}
_LINK = {"id", "source", "target", "length", "capacity", "capacity_cost", "routing_cost"}
_LINK |= {"setup_cost", "modules", "metric"}
_DEMAND = {"id", "source", "target", "volume", "upstream", "replicas", "routing_unit"}
_DEMAND |= {"max_hops", "paths", "protect", "max_length"}
MAX_STATE_DEMANDS = 50_000_000


class Link(NamedTuple):
    source: int
    target: int
    installed: Fraction
    fixed_cost: Fraction  # paid by every design
    setup_cost: Fraction  # paid if a module is bought
    routing_cost: Fraction
    required: bool  # a module must be bought
    modules: tuple[tuple[Fraction, Fraction], ...]  # capacity and cost, the smallest first


class Demand(NamedTuple):
    """The first volume flows to the ``client`` from its ``servers``, and the second flows back.

    The one server of a unicast demand is its source.
    """

    client: int
    servers: tuple[int, ...]
    anycast: bool
    volumes: tuple[Fraction, Fraction]
    routing_unit: Fraction
    max_hops: Fraction | None
    paths: tuple[tuple[int, ...], ...] | None

    def ends(self, server: int, way: int) -> tuple[int, int]:
        return (self.client, server) if way else (server, self.client)


class State(NamedTuple):
    """A traffic matrix while the links ``down`` have failed, and perhaps a ``node``."""

    matrix: int
    down: tuple[int, ...]
    node: int | None
    utilisation: Fraction
    intact: bool = False


class Instance:
    def __init__(self, text: str, model: str | None = None) -> None:
        """``text`` is an SNDlib network, or a JSON instance or result. ``model`` has priority."""
        options = _parse_json(text) if text.lstrip()[:1] == "{" else {"network": read_native(text)}
        self._options: dict[str, Any] = options
        self._network = network = known(options["network"], _NETWORK)
        usual = _LINK_RULES[network.get("link_rule")] + "-M-N-C-A-N-N"
        match = _MODEL.fullmatch(str(model or options.get("model") or usual).upper())
        require(match and not options.get("links"), "the model must be named as U-U-M-N-C-A-N-N is")
        self.model: str = match[1] if match else ""
        letters: list[str] = self.model.split("-")
        self.link_model, self.capacity_model, self._charged, self.routing = letters[1:5]
        self._path_model, self._hop_model, self.survivability = letters[5:]
        self._nodes, self._links = (
            unique(((each["id"], n) for n, each in enumerate(listed(network[name]))), "an id")
            for name in ("nodes", "links")
        )
        self.node_count = len(self._nodes)
        self.links = [self._link(known(each, _LINK)) for each in network["links"]]
        self.ways = 2 if self.link_model == "B" else 1  # the channels of a link
        # For a link and a node where traffic may enter it: where it leaves, and what it loads.
        self.arcs: dict[tuple[int, int], tuple[int, int]] = {}
        for e, link in enumerate(self.links):
            self.arcs[e, link.source] = link.target, self.ways * e
            if self.link_model != "D":
                self.arcs[e, link.target] = link.source, self.ways * (e + 1) - 1
        scenarios = [known(s, ("name", "demands"))["demands"] for s in options.get("scenario", [])]
        own = network.get("demands", [])
        matrices = [own, *scenarios] if own or not scenarios else scenarios
        self.matrices = [[self._demand(known(d, _DEMAND)) for d in each] for each in matrices]
        demands, fails = [d for each in matrices for d in each], self.survivability != "N"
        in_use = {
            "place_replicas": options.get("place_replicas") is not None,
            "max_length": any(d.get("max_length") is not None for d in demands),
            "protect": fails and any(d.get("protect", 1) != 1 for d in demands),
            "unprotectable": fails and options.get("unprotectable", "refuse") != "refuse",
        }
        # The bound does without these rules, and with the last two without any failure.
        self.ignored = [name for name in in_use if in_use[name]]
        fails = fails and not (in_use["protect"] or in_use["unprotectable"])
        self.paired = fails and self.survivability == "P"
        self.utilisation = _amount(options, "max_utilisation", 1)
        self.failures = self._failures() if fails else []
        in_failure = _amount(options, "failure_utilisation", self.utilisation)
        require(0 < self.utilisation <= in_failure <= 1, "a utilisation is out of range")
        require(self.survivability != "P" or in_failure == self.utilisation, "P has one limit")
        work = sum(1 + len(each) for each in matrices) * (1 + len(self.failures))
        require(work <= MAX_STATE_DEMANDS, "the instance is too large")
        self.states = []
        for matrix in range(len(matrices)):
            self.states.append(State(matrix, (), None, self.utilisation, intact=True))
            self.states += [State(matrix, *failure, in_failure) for failure in self.failures]

    def demands(self, state: State) -> list[Demand]:
        """A demand that starts or ends at a failed node has no volume. A replica is no such end."""
        if state.node is None:
            return self.matrices[state.matrix]
        return [
            demand._replace(volumes=(Fraction(0), Fraction(0)))
            if state.node == demand.client or (not demand.anycast and state.node in demand.servers)
            else demand
            for demand in self.matrices[state.matrix]
        ]

    def walk(
        self, demand: Demand, ends: tuple[int, int], path: tuple[int, ...]
    ) -> list[int] | None:
        """The channels of a path, or None unless it is simple, joins the ends and is admissible."""
        nodes, channels = [ends[0]], []
        for link in path:
            if (link, nodes[-1]) not in self.arcs:
                return None
            head, channel = self.arcs[link, nodes[-1]]
            nodes.append(head)
            channels.append(channel)
        simple = nodes[-1] == ends[1] and len(set(nodes)) == len(nodes)
        short = demand.max_hops is None or len(path) <= demand.max_hops
        on_list = demand.paths is None or not path or path in demand.paths
        return channels if simple and short and on_list else None

    def fingerprint(self) -> str:
        """It only explains a refusal early. No proof rests on it."""
        data = [self.model, self.node_count, self.links, self.matrices, self.states, self.ignored]
        plain = json.dumps(data, default=lambda number: in_decimals(number, 15))
        return hashlib.sha256(plain.encode()).hexdigest()

    def _link(self, link: dict[str, Any]) -> Link:
        name, zero = link["id"], Fraction(0)
        ends = self._nodes[link["source"]], self._nodes[link["target"]]
        require(ends[0] != ends[1], "a link joins a node to itself")
        required = name in listed(self._options.get("require", []))
        if name in listed(self._options.get("forbid", [])):
            return Link(*ends, zero, zero, zero, zero, required, ())
        installed, fixed = _amount(link, "capacity"), _amount(link, "capacity_cost")
        setup = _amount(link, "setup_cost") if self._charged == "Y" else zero
        fixed += setup if installed else zero
        for earlier in self._options.get("installed", []):  # paid for, with its setup
            if known(earlier, ("link", "capacity"))["link"] == name:
                installed += _amount(earlier, "capacity")
        if installed:
            setup, required = zero, False
        modules = () if name in listed(self._options.get("freeze", [])) else self._modules(link)
        costs = fixed, setup, _amount(link, "routing_cost")
        return Link(*ends, installed, *costs, required, modules)

    def _modules(self, link: dict[str, Any]) -> tuple[tuple[Fraction, Fraction], ...]:
        """A price list replaces the link's modules. Its rows for one link come before the rest."""
        name, prices = link["id"], self._options.get("prices", [])
        own = {row["capacity"] for row in prices if row.get("link") == name}
        rows = [p for p in prices if p.get("link") == (name if p["capacity"] in own else None)]
        cheapest: dict[Fraction, Fraction] = {}
        for row in rows or link.get("modules", []):
            size = _amount(known(row, ("capacity", "cost", "cost_per_length", "link")), "capacity")
            cost = _amount(row, "cost") + _amount(row, "cost_per_length") * _amount(link, "length")
            require(size, "a module has no capacity")
            cheapest[size] = min(cost, cheapest.get(size, cost))
        return tuple(sorted(cheapest.items())[: 1 if self.capacity_model == "S" else None])

    def _demand(self, demand: dict[str, Any]) -> Demand:
        source, anycast = demand["source"], demand["target"] is None
        client, servers = demand["target"], [source]
        if anycast:
            anywhere = list(self._nodes) if self._options.get("place_replicas") else []
            replicas = listed(demand.get("replicas") or self._network.get("replicas") or anywhere)
            client, servers = source, [source] if source in replicas else replicas
        scale = _amount(self._options, "scale", 1)
        volumes = scale * _amount(demand, "volume"), scale * _amount(demand, "upstream")
        require(servers and (anycast or not volumes[1]), "a demand has no server, or is two-way")
        hops = (_amount(demand, "max_hops") or None) if self._hop_model == "Y" else None
        paths = None
        if self._path_model == "E":
            paths = tuple(tuple(map(self._links.__getitem__, p)) for p in demand.get("paths", []))
            if anycast or self.link_model == "U":
                paths += tuple(path[::-1] for path in paths)
        nodes = self._nodes[client], tuple(dict.fromkeys(self._nodes[name] for name in servers))
        return Demand(*nodes, anycast, volumes, _amount(demand, "routing_unit", 1), hops, paths)

    def _failures(self) -> list[tuple[tuple[int, ...], int | None]]:
        kinds = self._options.get("failures")
        kinds = {"links"} if kinds is None else set(listed(kinds))
        require(kinds <= {"links", "nodes"}, "only links and nodes can fail")
        found: list[tuple[tuple[int, ...], int | None]] = []
        if "links" in kinds or self.survivability == "P":
            found += [((e,), None) for e in range(len(self.links))]
        for node in range(self.node_count) if "nodes" in kinds else ():
            found.append((tuple(e for e, link in enumerate(self.links) if node in link[:2]), node))
        for group in self._options.get("risk_groups", []):
            names = listed(known(group, ("name", "links"))["links"])
            found.append((tuple(sorted({self._links[name] for name in names})), None))
        return found


def _parse_json(text: str) -> dict[str, Any]:
    document = json.loads(text, parse_float=_signed, parse_int=_signed, object_pairs_hook=unique)
    if document.get("format") == "anyroute-result":
        document = document["instance"]
    header = document.get("format"), document.get("problem")
    require(header == ("anyroute-instance", "design"), "the file holds no design problem")
    require(document["version"] in (1, 2, 3), "the instance has a later version than the checker")
    return known(document, _OPTIONS)


def _signed(text: str) -> Fraction:
    return -decimal(text[1:]) if text.startswith("-") else decimal(text)


def _amount(record: dict[str, Any], key: str, default: Fraction | int = 0) -> Fraction:
    value = Fraction(default) if record.get(key) is None else record[key]
    require(isinstance(value, Fraction) and value >= 0, f"{key} must be a number, zero or more")
    return value
