"""The capacity search as the `State` of a checkpoint, and back."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from anyroute.instances.formats.documents import to_plain
from anyroute.solving.checkpoint import Checkpoint, State
from anyroute.solving.design.capacity.choice_tree import Allowed
from anyroute.solving.design.capacity.referee import BestPoint
from anyroute.solving.design.capacity.turns import Turns
from anyroute.solving.mip.node_loop import Box
from anyroute.solving.mip.packing import Arrays, pack, unpack
from anyroute.solving.result import read_solution


@contextmanager
def saved_in(checkpoint: Checkpoint | None, turns: Turns) -> Iterator[None]:
    """Go on from the checkpoint's state of this search, and keep that up to date."""
    if checkpoint is None:
        yield
        return
    if state := checkpoint.state_of(turns.run):
        _restore(turns, state, checkpoint)
    del state  # its nodes are in the tree now
    with checkpoint.following(turns.run, lambda: _capture(turns, checkpoint)):
        yield


def _capture(turns: Turns, checkpoint: Checkpoint) -> State:
    """The parts may be of different moments: each holds by itself."""
    run, referee, rooted = turns.run, turns.referee, turns.rooted
    rows, needs = referee.relaxation.cuts
    arrays = {"cut_rows": rows, "cut_needs": needs, "guide": turns.guide}
    arrays |= _named("boxes", pack(turns.tree.snapshot(), Box._fields))
    if nodes := turns.choices.snapshot():
        arrays |= _named("choices", pack(nodes, ["choices"]))
    if (point := referee.best.x) is not None:
        arrays |= {"point": point, "point_cost": np.array(referee.best.cost)}
    run.settle()
    solution, _, bound = run.snapshot()
    facts = {
        "typical_cost": referee.model.typical_cost,
        "fingerprint": referee.matrix.fingerprint(),
        "rooted": rooted,
        "root_bounds": [run.root_bound_before, run.root_bound_after],
        "bound": max(bound, 0.0),
        "solution": None if run is checkpoint.run else solution,
    }
    return State(to_plain(facts), arrays)


def _restore(turns: Turns, state: State, checkpoint: Checkpoint) -> None:
    run, referee, facts, arrays = turns.run, turns.referee, state.facts, state.arrays
    run.offer(read_solution("design", facts["solution"], checkpoint.path), may_fail=True)
    run.raise_bound(facts["bound"])
    if facts["fingerprint"] != referee.matrix.fingerprint():
        cause = "the checkpoint's tree is of another release; its design and bound are kept"
        warnings.warn(cause, RuntimeWarning, stacklevel=1)
        return
    referee.relaxation.pool(arrays["cut_rows"], arrays["cut_needs"])
    if "point" in arrays:
        referee.best.adopt(BestPoint(float(arrays["point_cost"]), arrays["point"]))
    if facts["rooted"]:
        run.root_bound_before, run.root_bound_after = facts["root_bounds"]
        turns.rooted, turns.guide = True, arrays["guide"]
        turns.tree.replace(unpack(_part("boxes", arrays), Box))
        if choices := _part("choices", arrays):
            turns.choices.restore(unpack(choices, Allowed))


def _named(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def _part(prefix: str, arrays: Arrays) -> Arrays:
    names = {name: name.removeprefix(f"{prefix}/") for name in arrays}
    return {short: arrays[name] for name, short in names.items() if short != name}
