"""Runs each policy at each load, from an empty network and on the same requests."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from anyroute.errors import InputError, InputWarning, unknown
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.sizes import Size
from anyroute.parameters import check_seed
from anyroute.simulation.intervals import note_on_short_runs
from anyroute.simulation.result import Simulation
from anyroute.simulation.rows import until_interrupted
from anyroute.simulation.rsa.interpreted import InterpretedEngine
from anyroute.simulation.rsa.layout import REACH, Engine, Meter, OnlineLayout, lay_out
from anyroute.simulation.rsa.policies import POLICIES, SPLITTING
from anyroute.simulation.rsa.setting import completed
from anyroute.simulation.rsa.tally import Tally
from anyroute.simulation.rsa.trace import Trace
from anyroute.simulation.rsa.traffic import Chunk, distinct_flows, mix_of, poisson

DEFAULT_REQUESTS = 200_000
MAX_REQUESTS = 10**15
MAX_LOAD = 1e7
WARMUP_HOLDING_TIMES = 10
# Fragmentation takes a look at every fibre, so a long run measures it only about so often.
FRAGMENTATION_SAMPLES = 500

PolicyChoice = str | Callable[..., Any]


@dataclass(frozen=True)
class _Stream:
    """The requests of one row: ``warmup`` and then ``requests`` of them, at ``load`` Erlang."""

    load: float
    warmup: int
    requests: int
    chunks: Callable[[], Iterable[Chunk]]


def simulate(
    problem: RSA,
    *,
    policy: tuple[PolicyChoice, ...] | None = None,
    load: tuple[float, ...] | None = None,
    requests: int | None = None,
    warmup: int | None = None,
    granularity: tuple[int, ...] = (1,),
    size: Size | None = None,
    anycast: float | None = None,
    holding: float | None = None,
    truncate: bool | None = None,
    trace: Path | None = None,
    preset: str | None = None,
    seed: int = 0,
) -> Simulation:
    """Measure blocking under Poisson traffic of each ``load``, or on the requests of a ``trace``.

    A policy is a built-in name or a function ``(request, network)``; see `policies`.
    ``requests`` are counted after the ``warmup``.
    """
    random = {"load": load, "size": size, "anycast": anycast, "holding": holding}
    random["truncate"] = truncate
    if trace and (given := [name for name, value in random.items() if value is not None]):
        raise InputError(f"a trace brings its own requests, so {given[0]} cannot be set")
    _check_counts(requests=(requests, 1), warmup=(warmup, 0))
    check_seed(seed)
    default_servers = problem.servers is None
    problem, traffic = completed(problem, preset, **random)
    if trace:
        layout, streams, text = _replayed(problem, trace, requests, warmup or 0)
    else:
        layout, streams, text = _drawn(problem, requests or DEFAULT_REQUESTS, warmup, seed, traffic)
    if policy is None:
        policy = ("bl4" if any(flow.anycast for flow in layout.flows) else "ksp-ff",)
    variants = list(_variants(policy, granularity))
    if problem.has_modes and (splitting := [each for each in policy if each in SPLITTING]):
        raise InputError(f"{splitting[0]} splits by single slots, so it takes no transponder modes")
    _warn_of_reach(layout)
    timed, stop = until_interrupted(_run_all(layout, variants, streams, seed))
    rows = [row for row, _ in timed]
    served = sum(row["warmup"] + row["requests"] for row in rows)
    speed = round(served / sum(seconds for _, seconds in timed))
    keys = ("policy", "granularity", "load") if "granularity" in rows[0] else ("policy", "load")
    figures: tuple[str, ...] = ("blocking", "bandwidth_blocking")
    if lacks_servers := any(row["dc_blocking"] or row["combined_blocking"] for row in rows):
        figures += ("dc_blocking", "path_blocking", "combined_blocking")
    if any(row["reach_blocking"] for row in rows):
        figures += ("reach_blocking",)
    figures += ("utilisation", "fragmentation")
    summary = {"traffic": text, "requests": streams[0].requests, "requests_per_second": speed}
    if lacks_servers and default_servers:
        summary["servers"] = (
            f"requests were blocked by the default of {problem.servers:g} servers at each data "
            "centre; --set servers=inf lifts it"
        )
    summary |= note_on_short_runs(rows) | stop
    settings = ({"trace": trace.name} if trace else traffic) | {"seed": seed}
    return Simulation("rsa", problem, rows, keys, figures, summary, settings | {"preset": preset})


def _warn_of_reach(layout: OnlineLayout) -> None:
    if far := [flow for flow, out in zip(layout.flows, layout.out_of_reach, strict=True) if out]:
        goal = "a data centre" if far[0].anycast else repr(far[0].target)
        cause = (
            f"no format reaches along any candidate path of {len(far)} of {len(layout.flows)} "
            f"pairs, such as {far[0].source!r} to {goal}; their requests count as reach_blocking"
        )
        warnings.warn(InputWarning(cause), stacklevel=4)


def _check_counts(**counts: tuple[int | None, int]) -> None:
    for name, (count, least) in counts.items():
        if count is not None and not least <= count <= MAX_REQUESTS:
            raise InputError(f"{name} must be from {least} to {MAX_REQUESTS:.0e}, not {count}")


def _drawn(
    problem: RSA, requests: int, warmup: int | None, seed: int, traffic: dict[str, Any]
) -> tuple[OnlineLayout, list[_Stream], str]:
    holding, loads = traffic["holding"], traffic["load"]
    if not loads:
        raise InputError("give at least one load")
    for name, value in (("the holding time", holding), *(("a load", each) for each in loads)):
        if not 1 / MAX_LOAD <= value <= MAX_LOAD:
            raise InputError(f"{name} must be from {1 / MAX_LOAD:g} to {MAX_LOAD:g}, not {value:g}")
    mix = mix_of(problem, traffic["anycast"], traffic["size"])
    flows, positions = distinct_flows(mix)
    streams = []
    for load in dict.fromkeys(loads):
        skipped = max(1000, math.ceil(WARMUP_HOLDING_TIMES * load)) if warmup is None else warmup
        arguments = mix, positions, skipped + requests, load, holding, traffic["truncate"], seed
        streams.append(_Stream(load, skipped, requests, partial(poisson, *arguments)))
    cut = "; holding times below twice the mean" if traffic["truncate"] else ""
    return lay_out(problem, flows, mix.volumes), streams, mix.description + cut


def _replayed(
    problem: RSA, path: Path, requests: int | None, warmup: int
) -> tuple[OnlineLayout, list[_Stream], str]:
    trace = Trace(path, problem.network, None if requests is None else warmup + requests)
    if trace.count <= warmup:
        raise InputError(f"has {trace.count} requests, and the warm-up takes {warmup}", path)
    stream = _Stream(trace.load, warmup, trace.count - warmup, trace.chunks)
    return lay_out(problem, trace.flows, trace.volumes), [stream], f"the trace {path.name}"


def _variants(
    policies: tuple[PolicyChoice, ...], granularities: tuple[int, ...]
) -> Iterator[tuple[PolicyChoice, int | None]]:
    """Each policy, with each granularity if it splits requests."""
    if not policies or not granularities:
        raise InputError("give at least one policy and one granularity")
    for each in granularities:
        _check_counts(granularity=(each, 1))
    for policy in dict.fromkeys(policies):
        if isinstance(policy, str) and policy not in POLICIES:
            raise InputError(unknown("policy", policy, POLICIES))
        if policy in SPLITTING:
            yield from ((policy, each) for each in dict.fromkeys(granularities))
        else:
            yield policy, None


def _run_all(
    layout: OnlineLayout,
    variants: list[tuple[PolicyChoice, int | None]],
    streams: list[_Stream],
    seed: int,
) -> Iterator[tuple[dict[str, Any], float]]:
    """Each row, and its seconds with drawing and counting but without compiling and listing."""
    splits = any(granularity for _, granularity in variants)
    out_of_reach = np.array(layout.out_of_reach)
    for policy, granularity in variants:
        name = policy if isinstance(policy, str) else getattr(policy, "__name__", "own")
        labels = {"policy": name} | ({"granularity": granularity} if splits else {})
        for stream in streams:
            engine = _engine(layout, policy, granularity or 1, seed)
            meter = engine.meter[0]
            meter.position = -stream.warmup
            meter.stride = max(1, stream.requests // FRAGMENTATION_SAMPLES)
            tally = Tally(stream.requests, stream.warmup, stream.load)
            started = time.perf_counter() - layout.paths.seconds
            for chunk in stream.chunks():
                decisions = engine.serve(chunk)
                if out_of_reach.any():
                    decisions[out_of_reach[chunk.flow], 0] = REACH
                tally.add(decisions, chunk.volume)
            seconds = time.perf_counter() - layout.paths.seconds - started
            figures = {"load": stream.load, **tally.figures(), **_spectrum_figures(layout, meter)}
            yield labels | figures | {"warmup": stream.warmup}, seconds


def _spectrum_figures(layout: OnlineLayout, meter: Meter) -> dict[str, float]:
    occupied = sum(map(int.bit_count, layout.problem.occupied_bits))
    return {
        "utilisation": float(meter.use / meter.position + occupied) / (sum(layout.limits) or 1),
        "fragmentation": float(meter.fragmentation / meter.samples),
    }


def _engine(layout: OnlineLayout, policy: PolicyChoice, granularity: int, seed: int) -> Engine:
    if callable(policy):
        return InterpretedEngine(layout, policy, seed)
    from anyroute.simulation.rsa.compiled import CompiledEngine

    return CompiledEngine(layout, policy, granularity, seed)
