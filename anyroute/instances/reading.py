"""`read` and `load_problem`: from whatever the user names to a network or a problem."""

import os
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from anyroute.errors import InputError, InputWarning, unknown
from anyroute.instances import limits
from anyroute.instances.builtin import BUILTIN_NETWORKS, builtin_network
from anyroute.instances.design import Design
from anyroute.instances.design import option_values as values
from anyroute.instances.design.options import RiskGroup
from anyroute.instances.fetching import cache_path
from anyroute.instances.formats import catalog, graphs, topohub
from anyroute.instances.formats.cells import as_text, is_frame
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.demand_tables import read_demand_sheet, split_names
from anyroute.instances.formats.directions import settle_directions
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File, is_file, split_part
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.headings import checked_choices
from anyroute.instances.formats.link_tables import read_links
from anyroute.instances.formats.matrix import frame_matrix
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.sheets import frame_sheet
from anyroute.instances.formats.sites import with_sites
from anyroute.instances.formats.units import Units
from anyroute.instances.kept_units import units_of, with_units
from anyroute.instances.network import LINK_RULES, Demand, LinkRule, Network, later_fields
from anyroute.instances.official import SNDLIB_NETWORKS, split_official, warn_of_another_network
from anyroute.instances.problem import Problem, problem_class
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.tables import (
    MODULATION,
    OCCUPIED,
    is_table,
    read_modulation,
    read_occupied,
)
from anyroute.instances.strictness import obeys_strict
from anyroute.instances.two_layer.price_table import LAYER_PRICES, read_prices
from anyroute.instances.unused import warn_of_unused
from anyroute.parameters import checked, keyword_names

Names = str | Sequence[str]
ColumnChoices = str | Sequence[str] | Mapping[str, str | int | None]

# As a design's model: the one that it would have anyway, with rerouting if nothing fails in that.
WITH_FAILURES = "with failures"

_OPTION_TABLES = (values.PRICES, values.RISK_GROUPS, LAYER_PRICES, MODULATION, OCCUPIED)


@obeys_strict
def read(
    source: Any,
    *,
    demands: Any = None,
    replicas: Names | None = None,
    links: LinkRule | None = None,
    columns: ColumnChoices | None = None,
    sites: Any = None,
    strict: bool = False,
) -> Network:
    """Read a network.

    ``source`` is a file in any known format, a built-in or fetched name, ``topohub:NAME``, a
    networkx graph or a DataFrame of links. ``demands`` (a file, a DataFrame, `Demand` records, or
    a list of these, which add up), ``replicas`` and the ``links`` rule replace what the source
    has. ``columns``, as ``{"length": "weight"}``, says which column or attribute is which, and
    ``sites`` is a table of nodes with coordinates. With ``strict`` a warning is an error.
    """
    choices = checked_choices(columns, _OPTION_TABLES)
    found = _gather(source, demands, replicas, choices, sites)
    if _own_groups(found, choices):
        cause = "has risk groups, which a network alone does not keep; use load_problem"
        warnings.warn(InputWarning(cause, found.path), stacklevel=2)
    choices.finish()
    _warn_of_a_model(found)
    return with_units(network_of(_with_links(found, links)), choices.units)


@obeys_strict
def read_source(
    source: Any,
    *,
    demands: Any = None,
    replicas: Names | None = None,
    links: LinkRule | None = None,
    columns: ColumnChoices | None = None,
    sites: Any = None,
    strict: bool = False,
) -> Network | Problem:
    """Like `read`, but a source that holds a whole problem gives that."""
    choices = checked_choices(columns, _OPTION_TABLES)
    found = _gather(source, demands, replicas, choices, sites)
    _own_groups(found, choices)
    choices.finish()
    if isinstance(found.content, Network):
        _warn_of_a_model(found)
    return _with_links(found, links)


@obeys_strict
def load_problem(
    kind: str,
    source: Any,
    *,
    demands: Any = None,
    replicas: Names | None = None,
    columns: ColumnChoices | None = None,
    sites: Any = None,
    strict: bool = False,
    **options: Any,
) -> Problem:
    """Read a problem of the given kind. ``options`` are its fields, and override a saved one's."""
    cls = problem_class(kind)
    options = {name.replace("-", "_"): value for name, value in options.items()}
    _refuse_planning(options, cls)
    fields = {name: options.pop(name) for name in cls.read_options if name in options}
    fields |= checked(cls, options, kind)
    choices = checked_choices(columns, _OPTION_TABLES)
    if kind == "rsa":  # the units of its modulation formats
        choices.units.taken["traffic"] = ("Gbit/s", 1.0)
    found = _gather(source, demands, replicas, choices, sites, cls)
    if fields.get("model") == WITH_FAILURES:
        fields["model"] = _model_with_failures(found, fields.get("links"))
    groups = () if "risk_groups" in fields else _own_groups(found, choices)
    fields |= _option_tables(kind, fields, found, choices)
    choices.finish()
    if groups and cls is Design and Design(found.network, fields.get("model")).rules.survivable:
        fields["risk_groups"] = groups
    elif groups:
        cause = "its risk groups count only in a design whose --model ends in P, S or U"
        warnings.warn(InputWarning(cause, found.path), stacklevel=2)
    problem = _posed(cls, found, fields)
    if strict and isinstance(problem, RSA):  # or it would warn only once it is solved
        problem.warn_of_unused_data()
    return problem


def _model_with_failures(found: Found, links: LinkRule | None) -> str:
    problem = found.content
    if not isinstance(problem, Design):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # posing the problem will give them
            network = settle_directions(found, links, told=links is not None)
        problem = Design(network, found.model, links)
    rules = problem.rules
    return (rules if rules.survivable else replace(rules, survivability="unrestricted")).name


def read_risk_groups(
    source: Any, network: Network, columns: ColumnChoices | None = None
) -> tuple[RiskGroup, ...]:
    choices = checked_choices(columns, _OPTION_TABLES)
    groups = values.risk_groups_in(source, network, choices)
    choices.finish()
    return groups


def _option_tables(
    kind: str, fields: dict[str, Any], found: Found, choices: Choices
) -> dict[str, Any]:
    """The options' tables are read here, so that they share the call's columns and units."""
    network, read_matrix = found.network, partial(read_demands, onto=found, choices=choices)
    readers: dict[str, Callable[[Any], Any]] = {
        "prices": lambda given: values.prices_in(given, network, choices),
        "risk_groups": lambda given: values.risk_groups_in(given, network, choices),
        "scenario": lambda given: values.scenarios_in(given, read_matrix),
    }
    if kind == "two-layer":
        readers = {"prices": lambda g: g if isinstance(g, tuple) else read_prices(g, choices)}
    if kind == "rsa":
        readers = {
            "modulation": lambda g: read_modulation(g, choices) if is_table(g) else g,
            "occupied": lambda g: read_occupied(g, network, choices) if is_table(g) else g,
        }
    return {name: readers[name](fields[name]) for name in readers if fields.get(name) is not None}


def _posed(cls: type[Problem], found: Found, fields: dict[str, Any]) -> Problem:
    warn_of_another_network(fields.get("model"), found.network.name)
    if isinstance(found.content, cls):
        return replace(found.content, **fields)
    if cls is Design and found.model and fields.get("model") is None:
        fields["model"] = found.model
        cause = f"took the model {found.model} from its comment; --model chooses another"
        warnings.warn(InputWarning(cause, found.path), stacklevel=3)
    elif cls is not Design:
        _warn_of_a_model(found)
    problem = cls(found.network, **fields)
    told = fields.get("links") is not None
    posed = problem.link_rule if told or fields.get("model") else None
    network = settle_directions(found, posed, told=told)
    if network is not found.network:
        problem = cls(network, **fields)
    warn_of_unused(found, problem)
    return problem


def _own_groups(found: Found, choices: Choices) -> tuple[RiskGroup, ...]:
    return values.risk_groups_in(found.options.get("risk_groups", ()), found.network, choices)


def _with_own_prices(found: Found, choices: Choices) -> Found:
    """A template's price list becomes the modules of its links."""
    network, sheet = found.network, found.options["prices"]
    priced = Design(network, prices=values.prices_in(sheet, network, choices))
    links = [replace(link, modules=priced.modules(link)) for link in network.links]
    if any({*old.modules} - {*new.modules} for old, new in zip(network.links, links, strict=True)):
        cause = "replaces the links' own modules; clear either"
        warnings.warn(InputWarning(cause, sheet.path), stacklevel=4)
    return found.changed(links=links)


def _refuse_planning(options: Iterable[str], cls: type[Problem]) -> None:
    foreign = {*later_fields(Design)} - {*keyword_names(cls)}
    if names := [name for name in options if name in foreign]:
        verb = "have" if names[1:] else "has"
        raise InputError(f"{' and '.join(names)} {verb} no meaning for {cls.kind}, only for design")


def network_of(found: Network | Problem) -> Network:
    """A problem's network keeps the problem's link rule, if that was chosen or is one-way."""
    if not isinstance(found, Problem):
        return found
    if isinstance(found, Design) and found.options_in_use:
        cause = f"a network alone does not keep its design's {', '.join(found.options_in_use)}"
        warnings.warn(InputWarning(cause), stacklevel=3)
    network, rule = found.network, found.link_rule
    chosen = getattr(found, "links", None) or rule == "directed"
    if chosen and rule != (network.link_rule or "bidirected"):
        return replace(network, link_rule=rule)
    return network


def _gather(
    source: Any,
    demands: Any,
    replicas: Names | None,
    choices: Choices,
    sites: Any,
    wanted: type[Problem] = Problem,
) -> Found:
    """The source with what the user adds. A problem of another kind than ``wanted`` is dropped."""
    found = _open(source, choices, with_demands=demands is None)
    if not isinstance(found.content, wanted):
        if isinstance(found.content, Design) and found.content.options_in_use:
            names = ", ".join(found.content.options_in_use)
            raise InputError(f"is a design with {names}, which {wanted.kind} lacks", found.path)
        found = replace(found, content=network_of(found.content))
    if sites is not None:
        found = _with_sites(found, sites, choices)
    if "prices" in found.options:
        found = _with_own_prices(found, choices)
    changes: dict[str, Any] = {}
    if demands is not None:
        changes["demands"] = read_demands(demands, found, choices)
    if replicas is not None:
        changes["replicas"] = _replica_names(replicas, found.network)
    return found.changed(**changes) if changes else found


def _with_links(found: Found, links: LinkRule | None) -> Network | Problem:
    if links is not None and links not in LINK_RULES:
        raise InputError(unknown("link rule", str(links), LINK_RULES))
    network = settle_directions(found, links, told=links is not None)
    network = replace(network, link_rule=links) if links else network
    if not isinstance(found.content, Problem):
        warn_of_unused(replace(found, content=network), None)
        return network
    option: dict[str, Any] = {"links": links} if links and hasattr(found.content, "links") else {}
    return replace(found.content, network=network, **option) if links else found.content


def _warn_of_a_model(found: Found) -> None:
    if found.model:
        cause = f"is meant for the design model {found.model}, which a network alone does not keep"
        warnings.warn(InputWarning(cause, found.path), stacklevel=3)


def _open(source: Any, choices: Choices, *, with_demands: bool) -> Found:
    if isinstance(source, Network | Problem):
        kept = units_of(Found(source).network)
        choices.units = Units(kept.taken | choices.units.taken, kept.currencies)
        return Found(source)
    if is_frame(source):
        return read_links(frame_sheet(source, choices), "network")
    if graphs.is_networkx(source):
        graph = graphs.from_networkx(source, choices)
        return graphs.read_graph(graph, str(source.name or "network"), with_demands=with_demands)
    if not isinstance(source, str | os.PathLike):
        kinds = "a path, a name, a networkx graph or a DataFrame"
        raise InputError(f"cannot read a network from a {type(source).__name__}; give {kinds}")
    name = os.fspath(source)
    if not is_file(split_part(name)[0]):
        if name.lower() in BUILTIN_NETWORKS:
            return Found(builtin_network(name.lower()))
        if name.startswith(topohub.PREFIX):
            return Found(topohub.read_topohub(name))
        if official := split_official(name):
            found = catalog.network_in(
                File.open(_fetched_file(official[0]), choices, with_demands=with_demands)
            )
            return Found(Design(found.network, official[1]), name, model=official[1])
        name = _fetched_file(name)
    return catalog.network_in(File.open(name, choices, with_demands=with_demands))


def _fetched_file(name: str) -> str:
    cached = cache_path(name)
    if cached is not None and is_file(str(cached)):
        return str(cached)
    if os.path.isdir(name):
        raise InputError("is a folder; give a file", name)
    if name.lower() in SNDLIB_NETWORKS:
        raise InputError(f"no such file; download it with: anyroute fetch {name.lower()}", name)
    if cached is not None:
        advice = unknown("built-in network", name, BUILTIN_NETWORKS)
        raise InputError(f"no such file, and {advice}", name)
    return name  # opening it says why it cannot be read


def _with_sites(found: Found, source: Any, choices: Choices) -> Found:
    if is_frame(source):
        return with_sites(found, frame_sheet(source, choices))
    if not isinstance(source, str | os.PathLike):
        kinds = "a path or a DataFrame"
        raise InputError(f"cannot read sites from a {type(source).__name__}; give {kinds}")
    book = catalog.book_in(File.open(os.fspath(source), choices), "of nodes with their coordinates")
    return with_sites(found, book.sites())


def _replica_names(replicas: Any, network: Network) -> tuple[str, ...]:
    nodes = network.node_index
    if isinstance(replicas, Iterable) and not isinstance(replicas, str):
        names: Iterable[str] = map(as_text, replicas)
    else:
        names = split_names(as_text(replicas), nodes)
    composed = (name if name in nodes else unicodedata.normalize("NFC", name) for name in names)
    return tuple(dict.fromkeys(composed))


def read_demands(source: Any, onto: Found, choices: Choices) -> tuple[Demand, ...]:
    if isinstance(source, list | tuple):
        if all(isinstance(each, Demand) for each in source):
            return tuple(source)
        parts = ([each] if isinstance(each, Demand) else each for each in source)
        return _added_up([read_demands(part, onto, choices) for part in parts])
    if isinstance(source, Network | Problem):
        return network_of(source).demands
    if is_frame(source):
        matrix = frame_matrix(source, onto.known_names(), choices)
        return read_demand_sheet(
            frame_sheet(source, choices), onto, None, matrix
        ).finished_demands()
    if isinstance(source, str | os.PathLike):
        return catalog.demands_in(File.open(os.fspath(source), choices), onto)
    kinds = "a path, a DataFrame, or a list of these or of Demand"
    raise InputError(f"cannot read demands from a {type(source).__name__}; give {kinds}")


def _added_up(parts: list[tuple[Demand, ...]]) -> tuple[Demand, ...]:
    """Demands stay apart, as each may be a lightpath. An id that is taken gets a number."""
    limits.check_count("demands", sum(map(len, parts)), "--demands")
    draft, demands = Draft(Notes("--demands")), list(parts[0])
    taken = {demand.id for demand in demands}
    for demand in (demand for part in parts[1:] for demand in part):
        demands.append(replace(demand, id=draft.new_id("demand", demand.id, taken)))
    return tuple(demands)
