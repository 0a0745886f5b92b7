"""Tells an official problem by its numbers, since a changed copy may keep the name."""

import hashlib
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from anyroute.instances.design import Design
from anyroute.instances.network import Network
from anyroute.instances.official import official_problems
from anyroute.instances.problem import Problem

FINGERPRINTS = {
    "abilene": "cde5b8fed449aa30",
    "atlanta": "06fdb66d9c0b4885",
    "brain": "5255c6f4442b578b",
    "cost266": "483f24cca421bef1",
    "dfn-bwin": "13fde5a9b4e67c96",
    "dfn-gwin": "1eb729e3ca167786",
    "di-yuan": "45903c974a26ceeb",
    "france": "4d96e6deafe0a632",
    "geant": "c3078cec8c9ab906",
    "germany50": "dbb20a3dc92e1fb9",
    "giul39": "dce7cb5f260685b4",
    "india35": "cca29085e3fe0057",
    "janos-us": "48862d177a905038",
    "janos-us-ca": "5d0e241d7e858bfa",
    "newyork": "027de3635e476e5e",
    "nobel-eu": "222422fc4f86d154",
    "nobel-germany": "c9b16f3ef0bf04bb",
    "nobel-us": "1cec5930e12fee5f",
    "norway": "f409054943f8b033",
    "pdh": "2e5540d13c43dffb",
    "pioro40": "3df2f1e1091b2bf1",
    "polska": "45caa29e1a26bdc2",
    "sun": "09aac20315929180",
    "ta1": "8c5da72658e3dd05",
    "ta2": "e7302925f07405ac",
    "zib54": "d529dcd46c6f3a52",
}

# What no design depends on, and a model's letters replace.
_IRRELEVANT = {"name", "nodes", "geographic", "link_rule", "length"}


def official_name(problem: Problem) -> str | None:
    """The name of the official problem that this is, with every number and no further option."""
    network = problem.network
    if not isinstance(problem, Design) or network.name not in FINGERPRINTS:
        return None
    name = f"{network.name}--{problem.model}"
    plain = official_problems(name) and problem == Design(network, problem.model)
    return name if plain and fingerprint(network) == FINGERPRINTS[network.name] else None


def fingerprint(network: Network) -> str:
    return hashlib.sha256(repr(_essence(network)).encode()).hexdigest()[:16]


def _essence(value: Any) -> Any:
    """Fields at their defaults are left out, so that a new field changes no fingerprint."""
    if is_dataclass(value):
        return [
            (each.name, _essence(own))
            for each in fields(value)
            if each.name not in _IRRELEVANT
            and (own := getattr(value, each.name)) != each.default
            and (each.default_factory is MISSING or own != each.default_factory())
        ]
    if isinstance(value, tuple) and value and is_dataclass(value[0]):
        return list(map(_essence, value))
    return float(value) if isinstance(value, int) else value
