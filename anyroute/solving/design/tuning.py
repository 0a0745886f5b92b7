"""What ``--param`` says to the exact method: ``off``, ``fallback``, and ``GROUP.NAME`` values."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from anyroute.errors import InputError
from anyroute.parameters import checked
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.settings import Settings

Parameters = TypeVar("Parameters")


@dataclass(frozen=True)
class Switches:
    off: tuple[str, ...] = ()
    fallback: bool = True


class Tuning:
    """A group is a plug-in, or another part with a frozen dataclass of tuning values."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.groups: dict[str, dict[str, Any]] = defaultdict(dict)
        plain = {}
        for key, value in given.items():
            group, dot, name = key.rpartition(".")
            if dot:
                self.groups[group][name] = value
            else:
                plain[key] = value
        switches = Switches(**checked(Switches, plain, "the exact method"))
        self.off = frozenset(name for name in switches.off if name != "none")
        self.fallback = switches.fallback and "textbook" not in self.off

    def of(self, group: str, kind: type[Parameters]) -> Parameters:
        values = checked(kind, self.groups.get(group, {}), group)
        for name, value in values.items():
            if value != value:
                raise InputError(f"{group}: {name} cannot be {value}")
        return kind(**values)

    def admits(self, plugin: type[Plugin] | Plugin, features: frozenset[str]) -> bool:
        supported = plugin.supports is None or features <= plugin.supports
        needed = not plugin.requires_one_of or bool(plugin.requires_one_of & features)
        return supported and needed and plugin.requires <= features and plugin.name not in self.off


def without(settings: Settings, plugins: Iterable[str]) -> Settings:
    """The same settings with these plug-ins off too."""
    off = sorted({*Tuning(settings.tuning).off, *plugins})
    return replace(settings, tuning={**settings.tuning, "off": tuple(off)})
