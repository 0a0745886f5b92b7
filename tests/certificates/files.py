"""Certificates as lists of records, and a small one that is written by hand."""

import gzip
import io
import json
from dataclasses import replace

import anyroute as ar
from anyroute.checker.certificate import FallsShort, check
from anyroute.solving.certificate.checking import exact_instance


def records_in(path):
    with gzip.open(path) as file:
        return [json.loads(line) for line in file]


def packed(records):
    return gzip.compress("".join(json.dumps(each) + "\n" for each in records).encode(), 1)


def checked(problem, records):
    return check(exact_instance(problem), io.BytesIO(packed(records)))


def proved(instance, records):
    """The most that the records prove, whatever they claim. None stands for infeasibility."""
    try:
        return check(
            instance, io.BytesIO(packed([records[0] | {"bound": None}, *records[1:]]))
        ).bound
    except FallsShort as short:
        return short.proved


def header(problem, bound, design=None):
    instance = exact_instance(problem)
    named = {"format": "anyroute-certificate", "version": 1, "model": instance.model}
    return named | {"instance": instance.fingerprint(), "bound": bound, "design": design}


def triangle(model="U-U-M-N-C-A-N-N", volume=15.0, options=None, **demand):
    """Modules of 10 cost 3 on ab, and 2 on ac and on cb. The demand goes from a to b."""
    prices = {"ab": 3.0, "ac": 2.0, "cb": 2.0}
    links = [
        ar.Link(name, *name, modules=(ar.Module(10.0, cost),)) for name, cost in prices.items()
    ]
    wanted = replace(ar.Demand("d", "a", "b", volume), **demand)
    network = ar.Network("triangle", map(ar.Node, "abc"), links, [wanted])
    return ar.Design(network, model, **options or {})
