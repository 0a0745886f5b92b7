"""The branch and cut as the `State` of a checkpoint, and back."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from anyroute.instances.formats.documents import to_plain
from anyroute.solving.checkpoint import Checkpoint, State
from anyroute.solving.design.branch_and_cut import BranchAndCut
from anyroute.solving.design.incumbents import RelaxedSolution
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.packing import Arrays, Resumable, pack, unpack
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.result import read_solution

# The names of the file's arrays are those of its version 1.
BOX_FIELDS = {
    "sides": "bounds",
    "quantity": "branch_index",
    "way": "direction",
    "distance": "distance",
}


@contextmanager
def saved_in(checkpoint: Checkpoint | None, search: BranchAndCut) -> Iterator[None]:
    """Go on from the checkpoint's state of this search, and keep that up to date."""
    if checkpoint is None:
        yield
        return
    run = search.context.run
    if state := checkpoint.state_of(run):
        _restore(search, state, checkpoint)
    del state  # its nodes are in the tree now
    with checkpoint.following(run, lambda: _capture(search, checkpoint)):
        yield


def _capture(search: BranchAndCut, checkpoint: Checkpoint) -> State:
    """The parts may be of different moments: each holds by itself."""
    context, run = search.context, search.context.run
    rooted, cuts, relaxed = (
        context.root.branched,
        context.lp.pool.snapshot(),
        context.incumbents.relaxed,
    )
    arrays = {"cut_rows": cuts.coefficients, "cut_needs": cuts.rhs, "guide": context.root.x}
    arrays |= _named("boxes", pack(context.tree.snapshot(), BOX_FIELDS))
    for task in search.bounding:
        if isinstance(task, Resumable):
            arrays |= _named(task.saved_as, task.save())
    if relaxed.x is not None:
        arrays |= {"point": relaxed.x, "point_cost": np.array(relaxed.cost)}
    run.settle()
    solution, _, bound = run.snapshot()
    facts = {
        "typical_cost": context.master.model.typical_cost,
        "fingerprint": context.master.matrix.fingerprint(),
        "rooted": rooted,
        "root_bounds": [run.root_bound_before, run.root_bound_after],
        "bound": max(bound, 0.0),
        "solution": None if run is checkpoint.run else solution,
    }
    return State(to_plain(facts), arrays)


def _restore(search: BranchAndCut, state: State, checkpoint: Checkpoint) -> None:
    context, run, facts, arrays = search.context, search.context.run, state.facts, state.arrays
    run.offer(read_solution("design", facts["solution"], checkpoint.path), may_fail=True)
    run.raise_bound(facts["bound"])
    if facts["fingerprint"] != context.master.matrix.fingerprint():
        cause = "the checkpoint's tree is of another release; its design and bound are kept"
        warnings.warn(cause, RuntimeWarning, stacklevel=1)
        return
    rhs = arrays["cut_needs"]
    cuts = Rows("checkpoint", arrays["cut_rows"], rhs, [Given("checkpoint")] * len(rhs))
    context.lp.pool.incoming.append(cuts)
    context.lp.pool.take_incoming()
    if "point" in arrays:
        context.incumbents.adopt(RelaxedSolution(float(arrays["point_cost"]), arrays["point"]))
    if facts["rooted"]:
        run.root_bound_before, run.root_bound_after = facts["root_bounds"]
        context.root.x, context.root.cuts_ended, context.root.branched = arrays["guide"], True, True
        context.tree.replace(unpack(_part("boxes", arrays), BOX_FIELDS, Box))
        for task in search.bounding:
            if isinstance(task, Resumable) and (own := _part(task.saved_as, arrays)):
                task.restore(own)


def _named(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def _part(prefix: str, arrays: Arrays) -> Arrays:
    names = {name: name.removeprefix(f"{prefix}/") for name in arrays}
    return {short: arrays[name] for name, short in names.items() if short != name}
