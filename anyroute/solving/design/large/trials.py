"""Local search on what the links buy. A trial stands if every state can be fitted into it.

A state that does not fit leaves a row that later proposals must satisfy. The rows only steer the
search, so they may be estimates.
"""

from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import checkpoint
from anyroute.heuristics.annealing import random_state
from anyroute.solving.design.large.arrays import Scratch
from anyroute.solving.design.large.context import LargeContext
from anyroute.solving.design.large.negotiated_congestion import fit
from anyroute.solving.design.large.proposals import NO_PROPOSAL, Neighbourhood, propose
from anyroute.solving.design.large.routing import STEP_WORK
from anyroute.solving.design.large.soft_maximum import sweep_work
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount
from anyroute.tolerance import USABLE_NOISE

PROPOSAL_WORK = 2e-4


@dataclass(frozen=True)
class TrialParameters:
    rows: PositiveCount = 200  # the oldest give way, since an estimate may bar good trials
    fall: PositiveCount = 3  # a trial lowers a link by at most so many levels
    attempts: PositiveCount = 6  # in one neighbourhood
    cuts: Count = 6  # a proposal that known cuts refute leaves so many of them as rows
    moves: PositiveCount = 14  # of the annealing, for each link that may fall
    effort: Factor = 0.2  # a trial may concern all states once a sweep is this share of the work
    patience: Count = 3  # the rounds without gain after which a state counts as not fitting


class Trials:
    def __init__(self, context: LargeContext, parameters: TrialParameters) -> None:
        self._routing = routing = context.routing
        self._costs, self._cuts, self._clock = context.link_costs, context.cuts, context.clock
        self._parameters = parameters
        self._random = random_state(int(routing.rng.integers(2**62)))
        self._rows = np.zeros((parameters.rows, routing.links), dtype=np.float32)
        self._sides, self._slack = np.zeros((2, parameters.rows))
        self._sweep_work = sweep_work(routing)
        self._written, self._links = 0, np.arange(routing.links)
        self._blame = np.zeros((routing.links, routing.states), dtype=np.float32)
        self._capacity = self._cost = self._room = np.zeros((0, 0))
        self._level = np.zeros(0, dtype=np.int64)

    def begin(self) -> None:
        """Go on from the routing as it is now."""
        peak = self._routing.peak()
        self._capacity, self._cost = self._costs.levels(peak)
        self._room = (self._capacity * (1 + 0.9 * USABLE_NOISE)).clip(min=self._routing.residue)
        self._level = self._level_for(peak)
        self._slack = (self._rows @ self._at(self._level) - self._sides).clip(min=0)

    @property
    def typical_step(self) -> float:
        used = np.flatnonzero(self._level)
        steps = self._cost[used, self._level[used]] - self._cost[used, self._level[used] - 1]
        return float(np.median(steps)) if len(used) else 0.0

    def neighbours(self, link: int, count: int) -> Ints:
        """So many links near this one that could have less."""
        routing = self._routing
        tails, heads = routing.problem.graph.link_ends
        away = routing.net.ahead[tails[link]] + routing.net.ahead[heads[link]]
        away = away[tails] + away[heads]
        order = np.argsort((away - away[link] / 2) * routing.rng.uniform(0.5, 1.5, len(away)))
        return order[self._level[order] > 0][:count]

    def attempt(self, movers: Ints, temperature: float, allowed: float) -> bool:
        """Try proposals that cost less than ``allowed`` more. Whether one of them stands."""
        self._clock.book(PROPOSAL_WORK / 4)
        for _ in range(self._parameters.attempts if len(movers) else 0):
            level = self._propose(movers, temperature, allowed)
            if level is None:
                break
            self._clock.book(STEP_WORK * self._cuts.links.nnz)
            refuting = [*self._cuts.violated(self._at(level), self._parameters.cuts)]
            for lengths, side in refuting:
                self._add_row(lengths, side)
            if not refuting and self._fit(level):
                self._routing.commit()
                level = self._level_for(self._routing.peak())
                changed = np.flatnonzero(level != self._level)
                rise = (self._at(level) - self._at(self._level))[changed]
                self._slack = (self._slack + self._rows[:, changed] @ rise).clip(min=0)
                self._level = level
                return True
            self._routing.undo()
        return False

    def _propose(self, movers: Ints, temperature: float, allowed: float) -> Ints | None:
        level, capacity = self._level, self._capacity
        lowest = (level[movers] - self._parameters.fall).clip(min=0)
        fall = capacity[movers, level[movers]] - capacity[movers, lowest]
        written = min(self._written, len(self._rows))
        at_risk = np.flatnonzero(self._rows[:written, movers] @ fall > self._slack[:written])
        rows = self._rows[at_risk]
        others = rows.sum(axis=0) > 0
        others[movers] = False
        links = np.append(movers, np.flatnonzero(others))
        by_link = np.array(rows.T[links], dtype=np.float64, order="C")
        near = Neighbourhood(capacity[links], self._cost[links], lowest, by_link)
        levels = np.tile(level[links], (4, 1))
        slacks = np.tile(self._slack[at_risk] + self._routing.residue, (2, 1))
        moves = self._parameters.moves * len(movers)
        change = propose(near, levels, slacks, moves, temperature, self._random)
        steps = moves * (2 * len(links) + 4 * len(at_risk)) + len(at_risk) * len(level) / 4
        self._clock.book(PROPOSAL_WORK + STEP_WORK * steps)
        if change >= min(allowed, NO_PROPOSAL):
            return None
        level = level.copy()
        level[links] = levels[1]
        return level

    def _fit(self, level: Ints) -> bool:
        """The states that have not fitted these links before go first, then the fullest."""
        routing, lowered = self._routing, np.flatnonzero(level < self._level)
        room = routing.by_resource(self._room[self._links, level])
        own = (routing.directions * lowered[:, None] + np.arange(routing.directions)).ravel()
        overload = (routing.flows.load[:, own] - room[own]).clip(min=0).sum(axis=1)
        states = np.flatnonzero(overload)
        # Where a sweep takes long, the trials that concern few states come first.
        share = self._parameters.effort * self._clock.now / self._sweep_work
        if len(states) > 16 + share * routing.states:
            return False
        blame = self._blame[lowered][:, states].sum(axis=0)
        states = states[np.argsort(-overload[states] * (1 + blame), kind="stable")].tolist()
        start, patience = int(routing.rng.integers(routing.demands)), self._parameters.patience

        def job(state: int, scratch: Scratch) -> tuple[float, Floats]:
            penalty = np.empty(len(room))
            arguments = state, room, penalty, patience, start
            return fit(routing.net, routing.flows, scratch, *arguments), penalty

        done, size = 0, 1
        while done < len(states):
            batch = states[done : done + size]
            checkpoint()
            routing.change(batch)
            failed = [(s, *a) for s, a in zip(batch, routing.each(job, batch), strict=True) if a[0]]
            for state, side, penalty in failed:
                self._blame[lowered, state] += 1
                self._add_row(penalty.reshape(routing.links, -1).sum(axis=1), side)
            if failed:
                return False
            done, size = done + size, min(1 + done // 2, 16)
        return True

    def _add_row(self, lengths: Floats, side: float) -> None:
        k, self._written = self._written % len(self._rows), self._written + 1
        self._rows[k], self._sides[k] = lengths / lengths.max(), side / lengths.max()
        self._slack[k] = max(0.0, self._rows[k] @ self._at(self._level) - self._sides[k])

    def _at(self, level: Ints) -> Floats:
        return self._capacity[self._links, level]

    def _level_for(self, load: Floats) -> Ints:
        return (self._room[:, :-1] < load[:, None]).sum(axis=1)
