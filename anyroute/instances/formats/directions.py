"""What to make of a file that lists links in both directions."""

from collections import defaultdict
from dataclasses import fields, replace
from functools import partial

from anyroute.instances.formats.found import Found
from anyroute.instances.formats.notes import warn
from anyroute.instances.network import Link, LinkRule, Network

_ADVICE = "if each is one direction, add --links directed"
_FACTS = [each.name for each in fields(Link) if each.name not in ("id", "source", "target")]


def settle_directions(found: Found, posed: LinkRule | None, *, told: bool) -> Network:
    """The network with each fibre once, or a warning where that is in doubt.

    ``posed`` is the rule that the user chose, by ``--links`` if ``told``, else by a model.
    """
    network = found.network
    if found.opposites is None or (posed or network.link_rule) == "directed":
        return network
    pairs = _pairs(network.links)
    say = partial(warn, path=found.path)
    arcs = {(link.source, link.target) for link in network.links}
    if found.opposites == "same" and len(arcs) < len(network.links):
        say("says that it is no multigraph, but repeats links; kept them as parallel ones")
    if not pairs:
        return network

    paired, count = 2 * len(pairs), len(network.links)
    both = "lists every link in both directions"
    if paired < count:
        ids = {link.id for pair in pairs for link in pair}
        lone = next(link for link in network.links if link.id not in ids)
        both = (
            f"lists links in both directions: {paired} of {count} have an opposite, "
            f"but not {lone.source}-{lone.target}"
        )
    one_way = network.link_rule == "directed"
    # Two nodes may well have just two parallel links, written either way round.
    throughout = paired == count and len(network.nodes) > 2
    unlike = [pair for pair in pairs if _merged(*pair) != pair[0]]
    likely_same = found.opposites == "likely same" and throughout and not unlike
    if not one_way and (found.opposites == "same" or (likely_same and not told)):
        say(f"{both}; as the graph is undirected, each pair is one link, but {_ADVICE}")
        if unlike:
            such = f"{len(unlike)} links, such as {unlike[0][0].id!r},"
            say(f"{such} differ by direction; took the later entry")
        return _without_opposites(network, pairs)
    if found.opposites == "likely one-way" and throughout and posed is None:
        say(f"{both}, so each is taken for one direction, as with --links directed")
        return replace(network, link_rule="directed")
    if 2 * paired >= count and (one_way or likely_same or not told):
        say(f"{both}, and each is read as a two-way link of its own; {_ADVICE}")
    return network


def _pairs(links: tuple[Link, ...]) -> list[tuple[Link, Link]]:
    """Each link with the next one that runs against it."""
    waiting: dict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in reversed(links):
        waiting[link.source, link.target].append(link)
    pairs = []
    for link in links:
        own, opposite = waiting[link.source, link.target], waiting[link.target, link.source]
        if own and own[-1] is link and opposite:
            pairs.append((own.pop(), opposite.pop()))
    return pairs


def _merged(first: Link, second: Link) -> Link:
    """As in networkx, what the later entry states counts."""
    return replace(first, **{name: value for name in _FACTS if (value := getattr(second, name))})


def _without_opposites(network: Network, pairs: list[tuple[Link, Link]]) -> Network:
    links = {link.id: link for link in network.links}
    for first, second in pairs:
        links[first.id] = _merged(first, second)
        del links[second.id]
    return replace(network, links=tuple(links.values()))
