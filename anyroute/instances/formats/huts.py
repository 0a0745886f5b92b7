"""GNPy's workbooks list amplifier huts and splices among their nodes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.numbers import listed
from anyroute.instances.network import Demand, Link, Node


def without_huts(
    types: Mapping[str, str],
    nodes: list[Node],
    links: Sequence[Link],
    demands: Sequence[Demand],
    notes: Notes,
) -> tuple[list[Node], Sequence[Link]]:
    """As in GNPy, a site that is no ROADM and has two fibres only joins them."""
    are_fibres = all(k == Link(k.id, k.source, k.target, k.length or 0.0) for k in links)
    if not are_fibres or not {kind.upper() for kind in types.values()} <= {
        "ROADM",
        "ILA",
        "FUSED",
        "",
    }:
        notes.add("ignored the column of the sites' types")
        return nodes, links
    kept, huts, at = {link.id: link for link in links}, [], defaultdict(list)
    for link in links:
        at[link.source].append(link.id)
        at[link.target].append(link.id)
    busy = {end for demand in demands for end in (demand.source, demand.target, *demand.replicas)}
    for hut in (name for name in types if types[name].upper() != "ROADM" and name not in busy):
        pair = [kept[name] for name in at[hut]]
        ends = [link.target if link.source == hut else link.source for link in pair]
        if len(pair) == len({*ends}) == 2:
            length = round(sum(link.length or 0.0 for link in pair), 9)
            kept[pair[0].id] = Link(pair[0].id, ends[0], ends[1], length)
            at[ends[1]][at[ends[1]].index(kept.pop(pair[1].id).id)] = pair[0].id
            huts.append(hut)
    if huts:
        notes.add(f"joined the fibres through {listed(huts)}, whose type is not ROADM")
    return [node for node in nodes if node.id not in {*huts}], list(kept.values())
