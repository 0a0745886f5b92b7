"""The maps of a problem and its solution: loads, both layers, and paths."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from anyroute.instances.graph import Floats
from anyroute.instances.network import Network
from anyroute.report import maps
from anyroute.report.maps import FAINT, HIGHLIGHT, Mark, Shading, amount, link_labels
from anyroute.report.placement import has_coordinates, positions
from anyroute.report.style import COLOURS, plain
from anyroute.report.views import View
from anyroute.solutions import Table

SHOWN_DEMANDS = 4
_MOST_DRAWN_LINKS = 1500
_NEARLY_FULL = 0.85
_UNITS = {"rsa": "slots", "survivable": "channels"}
_PATH_STYLES: dict[str, dict[str, Any]] = {
    "working": {"color": COLOURS[0], "linestyle": "-"},
    "backup": {"color": COLOURS[1], "linestyle": (0, (2, 0.8))},
}


class Atlas:
    """Maps of one problem, on which a node always has the same place."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.network: Network = problem.network
        self.directed = problem.link_rule == "directed"
        own = (name for demand in self.network.demands for name in demand.replicas)
        label = "data centre" if problem.kind == "rsa" else "replica"
        self.replicas = Mark(label, list(dict.fromkeys([*problem.replicas, *own])))

    @cached_property
    def base(self) -> Network:
        """The network that has every node; in two layers, the lower one."""
        lower: Network = getattr(self.problem, "lower_network", self.network)
        if has_coordinates(lower) or not has_coordinates(self.network):
            return lower
        upper = {node.id: node for node in self.network.nodes}
        nodes = tuple(upper.get(node.id, node) for node in lower.nodes)
        return replace(lower, nodes=nodes, geographic=self.network.geographic)

    @cached_property
    def points(self) -> dict[str, Floats]:
        return positions(self.base)

    def view(self, heading: str, caption: str, draw: Any) -> View:
        if not has_coordinates(self.base):
            caption += " The network has no coordinates, so distances on the map mean nothing."
        if len(self.base.nodes) > maps.MOST_FORCED_NAMES:
            caption += " Nodes are named where there is room."
        return View(heading, caption, draw, len(self.base.links) > _MOST_DRAWN_LINKS)

    def shaded(self, shading: Shading, network: Network | None = None, *marks: Mark) -> Figure:
        network = network or self.network
        figure, (drawn,) = maps.new_maps(network, self.points, directed=self.directed)
        entries = maps.shade(figure, drawn, shading)
        drawn.draw_nodes([self.replicas, *marks])
        drawn.name_nodes(self.replicas.nodes)
        drawn.label_links(shading.text)
        maps.add_key(figure, [self.replicas, *marks], entries)
        return figure

    def bare(
        self,
        network: Network | None = None,
        marks: Sequence[Mark] | None = None,
        blamed: Collection[str] = (),
        weight: Mapping[str, float] | None = None,
    ) -> Figure:
        """The topology alone. ``blamed`` links stand out, and ``weight`` tints the nodes."""
        network = network or self.network
        marks = [self.replicas] if marks is None else marks
        figure, (drawn,) = maps.new_maps(
            network, self.points, directed=self.directed, key_height=0.4
        )
        drawn.draw_links(drawn.lines, maps.IDLE, 1.5 * drawn.scale)
        drawn.draw_links(blamed, HIGHLIGHT, 4.0 * drawn.scale, zorder=3)
        drawn.draw_nodes(marks, weight)
        central = [name for name, share in (weight or {}).items() if share > 0.3][:15]
        drawn.name_nodes([*(name for mark in marks for name in mark.nodes), *central])
        entry = Line2D([], [], color=HIGHLIGHT, linewidth=4, label="link in the way")
        maps.add_key(figure, marks, [entry] if blamed else [])
        return figure


def unsolved_views(atlas: Atlas, message: str) -> dict[str, View]:
    """The topology, with the nodes and links that the reason for infeasibility names."""
    network = atlas.network
    listed = message.partition("links ")[2]
    links = [
        link.id
        for link in network.links
        if f"link {link.id!r}" in message or repr(link.id) in listed
    ]
    nodes = [node.id for node in network.nodes if f"node {node.id!r}" in message]
    marks = [atlas.replicas, Mark("node in the way", nodes, "o", "#F59E6B")]
    draw = partial(atlas.bare, None, marks, links)
    views = {"network": atlas.view("Network", "There is no solution to show on it.", draw)}
    if atlas.problem.kind == "two-layer":
        draw = partial(atlas.bare, atlas.problem.lower_network)
        views["lower_layer"] = atlas.view("Lower layer", "The optical network.", draw)
    return views


def solved_views(
    atlas: Atlas, tables: Mapping[str, Table], demands: Sequence[str] | None
) -> dict[str, View]:
    kind = atlas.problem.kind
    shading, caption = _load_shading(atlas, tables["links"], "load", "capacity")
    heading = "Upper layer" if kind == "two-layer" else "Network"
    views = {"network": atlas.view(heading, caption, partial(atlas.shaded, shading))}
    if kind == "two-layer":
        lower = atlas.problem.lower_network
        shading, caption = _load_shading(atlas, tables["fibres"], "lightpaths", "wavelengths")
        optical = [name for name in lower.node_index if name not in atlas.network.node_index]
        draw = partial(atlas.shaded, shading, lower, Mark("optical only", optical, "o", FAINT))
        views["lower_layer"] = atlas.view("Lower layer", caption, draw)
    if kind == "survivable":
        views |= _role_views(atlas, tables["links"])
    return views | _path_views(atlas, tables, demands)


def assessed_views(atlas: Atlas, links: Table) -> dict[str, View]:
    """Each link in its worst state and, where that is another, in normal operation."""
    capacity = {row["link"]: row["capacity"] for row in links if row["capacity"]}
    top, views = max(1.0, *(row["utilisation"] or 0.0 for row in links)), {}
    maps_wanted = {"network": ("Worst case", "load", "in its worst state")}
    if any(row["load"] > row["normal_load"] for row in links):
        maps_wanted["normal"] = ("Normal operation", "normal_load", "while nothing is down")
    for name, (heading, column, when) in maps_wanted.items():
        share = {row["link"]: row[column] / row["capacity"] for row in links if row["capacity"]}
        labelled = sorted(share, key=lambda link: -share[link])[: maps.MOST_LINK_LABELS]
        text = {link: f"{100 * share[link]:.0f} %" for link in labelled}
        shading = Shading(
            share, "utilisation", capacity, "capacity {}", True, "no capacity", text, top
        )
        caption = f"Width shows capacity. Colour and labels show each link's utilisation {when}."
        views[name] = atlas.view(heading, caption, partial(atlas.shaded, shading))
    return views


def _load_shading(atlas: Atlas, rows: Table, load: str, capacity: str) -> tuple[Shading, str]:
    """Colour by utilisation and width by capacity, or both by load where capacity is unlimited."""
    loads = _busier(rows, load)
    limits = {row["link"]: row.get(capacity) for row in rows}
    unit = _UNITS.get(atlas.problem.kind, capacity)
    load = load if unit == capacity else f"{unit} in use"
    wording = "capacity {}" if unit == "capacity" else f"{{}} {unit}"
    note = " Each link shows its busier direction." * (atlas.problem.link_rule == "bidirected")
    if None in limits.values():
        used = {link: value for link, value in loads.items() if value}
        shading = Shading(used, load, used, wording, text=link_labels(used))
        return shading, f"Width and colour show {load}.{note}"
    built = {link: limit for link, limit in limits.items() if limit}
    share = {link: loads[link] / limit for link, limit in built.items()}
    text = {link: f"{amount(loads[link])}/{label}" for link, label in link_labels(built).items()}
    idle = "not built" if atlas.problem.kind in ("design", "two-layer") else "no capacity"
    caption = f"Width shows {unit}, and colour the share in use."
    width = built
    if len(set(built.values())) == 1:
        each = wording.format(amount(max(built.values())))
        caption = f"Width and colour show {load}; each link drawn in colour has {each}."
        width = {link: loads[link] for link in built}
        wording = "load {}" if unit == "capacity" else "{} in use"
    shading = Shading(share, "utilisation", width, wording, True, idle, text, colour_top=1.0)
    if width is built and min(share.values(), default=0.0) >= _NEARLY_FULL:
        # Utilisation would give all links one colour.
        carried = {link: loads[link] for link in built}
        shading = replace(
            shading, colour=carried, colour_label=load, percent=False, colour_top=None
        )
        caption = (
            f"Width shows {unit}, and colour {load}; every link drawn in colour is nearly full."
        )
    return shading, caption + f" Labels read {load} / {unit}." * bool(text) + note


def _busier(rows: Table, column: str) -> dict[str, float]:
    loads: dict[str, float] = defaultdict(float)
    for row in rows:
        loads[row["link"]] = max(loads[row["link"]], row[column])
    return dict(loads)


def _role_views(atlas: Atlas, links: Table) -> dict[str, View]:
    top = max((row[role] for row in links for role in _PATH_STYLES), default=0)
    views = {}
    for role in _PATH_STYLES:
        used = {link: value for link, value in _busier(links, role).items() if value}
        label = f"{role} channels"
        shading = Shading(
            used, label, used, "{} channels", text=link_labels(used), colour_top=top, width_top=top
        )
        caption = f"The channels that {role} paths take. Both roles are drawn to one scale."
        views[role] = atlas.view(label.capitalize(), caption, partial(atlas.shaded, shading))
    return views


def _path_views(
    atlas: Atlas, tables: Mapping[str, Table], demands: Sequence[str] | None
) -> dict[str, View]:
    routes: dict[str, Table] = defaultdict(list)
    for row in tables["routes"]:
        routes[row["demand"]].append({"role": "working"} | row)
    for row in tables.get("backups", ()):
        routes[row["demand"]].append(row | {"role": "backup"})
    shown = _examples(routes) if demands is None else demands
    if not shown:
        return {}
    protected = any(row["role"] == "backup" for own in routes.values() for row in own)
    caption = f"{len(shown)} of the {len(atlas.network.demands)} demands."
    if demands is None and len(shown) < len(routes):
        caption += " These are among the largest, by volume times hops."
    working = [
        (row["demand"], row["direction"])
        for name in shown
        for row in routes[name]
        if row["role"] == "working"
    ]
    if len(set(working)) < len(working):
        caption += " A demand may be split over several paths."
    draw = partial(_draw_paths, atlas, {name: routes[name] for name in shown}, protected)
    heading = "Working and backup paths" if protected else "Routes"
    return {"paths": View(heading, caption, draw, len(atlas.base.links) > _MOST_DRAWN_LINKS / 4)}


def _examples(routes: Mapping[str, Table]) -> list[str]:
    """The largest demands with different ends, taking anycast and unicast ones in turn."""
    size = {name: sum(row["volume"] * row["hops"] for row in own) for name, own in routes.items()}
    kinds: dict[bool, dict[frozenset[str], str]] = {True: {}, False: {}}
    for name in sorted(filter(size.get, size), key=lambda name: -size[name]):
        first = routes[name][0]
        ends = frozenset((first["source"], first["target"]))
        kinds[first["replica"] is not None].setdefault(ends, name)
    ranked = [pair for own in kinds.values() for pair in enumerate(own.values())]
    return [name for _, name in sorted(ranked, key=lambda pair: pair[0])[:SHOWN_DEMANDS]]


def _draw_paths(atlas: Atlas, routes: Mapping[str, Table], protected: bool) -> Figure:
    demands = {demand.id: demand for demand in atlas.network.demands}
    titles = []
    for demand in map(demands.__getitem__, routes):
        source, target = plain(demand.source, 16), plain(demand.target, 16)
        between = f"anycast at {source}" if demand.anycast else f"{source} → {target}"
        titles.append(f"{plain(demand.id)}: {between}" if len(demand.id) <= 14 else between)
    figure, panels = maps.new_maps(
        atlas.network, atlas.points, directed=False, titles=titles, key_height=0.4
    )
    for drawn, (name, own) in zip(panels, routes.items(), strict=True):
        drawn.draw_links(drawn.lines, FAINT, 0.9 * drawn.scale, zorder=1)
        for order, (role, style) in enumerate(_PATH_STYLES.items()):
            links = dict.fromkeys(
                link for row in own if row["role"] == role for link in row["links"]
            )
            width = 3.4 - 0.8 * order
            drawn.draw_links(links, style["color"], width, linestyles=[style["linestyle"]])
        ends = [end for end in (demands[name].source, demands[name].target) if end is not None]
        marks = [atlas.replicas, Mark("client or end node", ends, "o", "#A7F3D0")]
        drawn.draw_nodes(marks if demands[name].anycast else marks[1:])
        crossed = {node for row in own for node in row["nodes"]}
        drawn.name_nodes(ends, only=None if len(drawn.points) <= 16 else crossed)
    entries = [
        Line2D([], [], linewidth=3, label=f"{role} path" if protected else "route", **style)
        for role, style in list(_PATH_STYLES.items())[: 1 + protected]
    ]
    anycast = any(demands[name].anycast for name in routes)
    maps.add_key(figure, marks if anycast else marks[1:], entries)
    return figure
