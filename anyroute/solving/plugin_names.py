"""The names that ``--param`` takes for the exact methods other than design's.

A problem whose method has plug-ins lists them in the module ``catalogue`` of its package:
``ROLES`` by each plug-in's name, and in ``GROUPS`` the dataclass of each group of tuning values.
"""

from dataclasses import fields
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from anyroute.cuts import families_of
from anyroute.errors import InputError, unknown
from anyroute.solving.settings import Settings, name_of


def _module_name(kind: str) -> str:
    return f"anyroute.solving.{kind.replace('-', '_')}.catalogue"


def has_plugins(kind: str) -> bool:
    return find_spec(_module_name(kind)) is not None


def plugin_roles(kind: str) -> dict[str, str]:
    return import_module(_module_name(kind)).ROLES


def default_parameters(kind: str) -> dict[str, Any]:
    groups = import_module(_module_name(kind)).GROUPS
    return {
        f"{group}.{each.name}": each.default for group in groups for each in fields(groups[group])
    }


def check_tuning(kind: str, settings: Settings) -> None:
    from anyroute.solving.design.tuning import Tuning

    groups, tuning = import_module(_module_name(kind)).GROUPS, Tuning(settings.tuning)
    own_cuts = (name_of(each) for each in settings.cuts if callable(each))
    names = [*plugin_roles(kind), *families_of(kind), *own_cuts]
    for name in sorted(tuning.off.difference(names)):
        raise InputError("off: " + unknown("plug-in", name, names))
    for group in tuning.groups:
        if group not in groups:
            raise InputError(unknown("group of parameters", group, groups))
        tuning.of(group, groups[group])
