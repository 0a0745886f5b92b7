"""Shares one worker's time between the proof and the searches for better designs."""

import math
import time
from collections.abc import Iterator

import numpy as np

from anyroute.arrays import Floats
from anyroute.heuristics import Search
from anyroute.heuristics.design.annealer import DesignAnnealer
from anyroute.heuristics.design.local_search import can_anneal
from anyroute.models.design.textbook import variable_count
from anyroute.solving.design.capacity.choice_search import ChoiceSearch
from anyroute.solving.design.capacity.diving import Dive
from anyroute.solving.design.capacity.linking import LinkingAscent
from anyroute.solving.design.capacity.neighbourhoods import Neighbourhoods
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.design.capacity.root import LATE, cut_at_root
from anyroute.solving.design.capacity.shared_tree import SharedTree
from anyroute.solving.design.capacity.sharing import Sharing
from anyroute.solving.mip.node_loop import Box, BoxBrancher
from anyroute.solving.mip.tree import Tree
from anyroute.solving.steps import ROOT_SHARE

NODES_PER_TURN = 50
FITTING_PER_TURN = 0.05
# Neighbourhood search begins after this many nodes. It then gets between these shares of the work.
FIRST_NODES = 400
LEAST_SHARE, MOST_SHARE = 0.05, 0.7
# Of two searches with the same aim, the one that succeeded last gets this share.
WINNER_SHARE = 0.8
# The search for designs does not wait for the end of the root while the gap is this wide.
WIDE_GAP = 0.2
# Seconds per arc that the annealer weighs, and the rest of a path search in arcs.
ANNEALING_RATE, ANNEALING_OVERHEAD = 2.5e-8, 50
# Once the tree is done, HiGHS takes over after this much fruitless work for each flow variable.
PATIENCE_PER_VARIABLE = 1e-3


class Turns:
    """The gap has two parts. The trees, their neighbourhoods and dives work on the one below the
    best point, and the designer and the annealer on the one above, each in proportion to its part.

    Work is counted, not timed, so that a seed decides the answer.
    """

    def __init__(self, tree: Tree[Box], referee: DesignReferee) -> None:
        self.tree = tree
        self.referee = referee
        self.run = run = referee.run
        # The root's last point.
        self.guide = np.zeros(referee.relaxation.size)
        self.rooted = False
        # Those of the last turn, for further workers to follow.
        self.shares: dict[str, float] = {}
        self._root: Iterator[Floats] | None = None
        self._brancher, self._neighbourhoods = BoxBrancher(referee), Neighbourhoods(referee)
        self._dive = Dive(referee)
        self._ascent = LinkingAscent(referee)
        self._sharing = Sharing(referee)
        self._shared_tree = SharedTree(self._sharing)
        self.choices = ChoiceSearch(self._ascent, self._dive)
        self._steps = {
            "choices": self.choices.branch,
            "choices nearby": self.choices.search_nearby,
            "tree": self._branch,
            "nearby": self._search_nearby,
            "root": self._cut,
            "ascent": lambda: self._ascent.step(self.guide),
            "sharing": lambda: self._sharing.step(self.guide),
            "shared tree": self._shared_tree.branch,
            "diving": self._dive.again,
            "fitting": self._fit,
            "annealing": self._anneal,
        }
        self._due = dict.fromkeys(self._steps, 0.0)
        self._annealing_work, self._restarts = 0.0, 0
        self._winners = {"nearby", "fitting"}
        self._point_at = self._design_at = self._work
        variables = variable_count(run.problem, referee.router.commodities.legs)
        self._patience = PATIENCE_PER_VARIABLE * variables

    @property
    def _work(self) -> float:
        return self.referee.work + self._annealing_work

    def cut_root(self) -> None:
        """Take turns until the root is done. A slow one shares its time with the other searches."""
        self._root = cut_at_root(self.referee, self._dive, self.run.budget.part(ROOT_SHARE))
        while self._root is not None and not self.run.over:
            self.take()

    def take(self, shares: dict[str, float] | None = None) -> bool:
        """Give the next turn to whoever is due. False if none has anything left to do."""
        run, referee = self.run, self.referee
        referee.read_inbox()
        referee.follow_designs()
        if shares is None:
            shares = {name: share for name, share in self._shares().items() if share > 0}
        self.shares = shares
        if not shares:
            return False
        name = min(shares, key=self._due.__getitem__)
        work, point, design, now = self._work, referee.best.cost, run.incumbent, self._due[name]
        self._steps[name]()
        self._due[name] += (self._work - work + 1e-4) / shares[name]
        self._due = {each: max(due, now) for each, due in self._due.items()}
        if referee.best.cost < point:
            self._point_at = self._work
            self._note_winner(name, {"nearby", "diving"})
            if referee.best.cost < referee.below(run.incumbent) and not self._sharing.leads:
                referee.designer.give_up()  # its next attempt starts from this point
        if run.incumbent < design:
            self._design_at = self._work
            self._note_winner(name, {"fitting", "annealing"})
        return True

    def _note_winner(self, name: str, rivals: set[str]) -> None:
        if name in rivals:
            self._winners = self._winners - rivals | {name}

    def _shares(self) -> dict[str, float]:
        run, referee, best = self.run, self.referee, self.referee.best
        late = self._work > LATE
        linked = late and self._ascent.suits(self.guide)
        ascent = float(linked and not self._ascent.done)
        may_anneal = late and run.settings.warm_start != "none" and can_anneal(run.problem)
        sharing = self._sharing.share() if late else 0.0
        if self._root is not None:
            poor = may_anneal and run.bound < (1 - WIDE_GAP) * run.incumbent
            designs = "annealing" if self._dive.applies else "fitting"
            designing = self._sharing.leads or poor * (0.3 + 0.7 * self._dive.applies)
            return {"root": 1.0, "ascent": ascent, "sharing": sharing, designs: designing}
        finished = run.bound >= referee.cutoff or self.tree.finished(referee.cutoff)
        realised = best.cost >= referee.below(run.incumbent)
        if finished and not realised and self._shared_tree.open:
            return {"shared tree": 1.0, "fitting": 0.5, "annealing": 0.2 * may_anneal}
        if finished and (realised or self._work - self._design_at > self._patience):
            return {}
        above = 0.0 if realised else 1.0
        if not realised and run.incumbent < math.inf:
            above = (run.incumbent - best.cost) / (run.incumbent - min(run.bound, best.cost))
        hope = 0.3 + 0.7 * ((self._design_at + 1e-9) / (self._work + 1e-9)) ** 2
        above = min(MOST_SHARE, max(LEAST_SHARE, hope * above**0.5, above**2))
        nearby = self._nearby_share() * (self.tree.nodes > FIRST_NODES or late)
        if finished:
            above, nearby = 1 - 2 * LEAST_SHARE, 1.0
        annealing, diving = (
            WINNER_SHARE if name in self._winners else 1 - WINNER_SHARE
            for name in ("annealing", "diving")
        )
        diving *= self._dive.applies
        annealing *= may_anneal
        has_point = best.x is not None and referee.matrix.integer.any()
        choices = self.choices.share() if linked and has_point and not finished else 0.0
        by_choice, by_lp = (1 - above) * choices, (1 - above) * (1 - choices)
        return {
            "ascent": ascent * (not finished),
            "sharing": sharing,
            "tree": by_lp * (1 - nearby),
            "nearby": by_lp * nearby * has_point * (1 - diving),
            "diving": by_lp * nearby * has_point * diving,
            "choices": by_choice * (1 - nearby),
            "choices nearby": by_choice * nearby,
            "fitting": above * (1 - annealing) * (not realised or late),
            "annealing": above * annealing,
        }

    def _nearby_share(self) -> float:
        """High after an improvement, and while the tree has closed little of the root's gap."""
        run, best = self.run, self.referee.best.cost
        root_gap = best - (run.root_bound_after or 0.0)
        still_open = (best - run.bound) / root_gap if 0 < root_gap < math.inf else 1.0
        recency = (self._point_at + 1e-9) / (self._work + 1e-9)
        return max(LEAST_SHARE, MOST_SHARE * min(1.0, max(recency**2, still_open**4)))

    def _cut(self) -> None:
        assert self._root is not None
        if (point := next(self._root, None)) is None:
            self._root, self.rooted = None, not self.run.budget.expired
        else:
            self.guide = point

    def _branch(self) -> None:
        before = self._work
        if nodes := self.tree.advance(self._brancher, NODES_PER_TURN, self.run.budget):
            self.run.nodes += nodes
            self.referee.report(bound := self.tree.bound(self.referee.cutoff))
            self.choices.rival.note(self._work - before, bound)
        else:
            time.sleep(0.001)  # another worker holds the only open nodes

    def _search_nearby(self) -> None:
        self._neighbourhoods.search(self.guide, self.run.budget)

    def _fit(self) -> None:
        if self._sharing.applies and self.referee.designer.stalled:
            self._restarts += 1
            if self._restarts % 2:  # every other attempt begins with the routing of a game
                (self._sharing if self._sharing.leads else self._shared_tree).restart_designer()
        self.referee.improve_design(self.referee.best.x, FITTING_PER_TURN)

    def _anneal(self) -> None:
        """A whole run from nothing, for a share of all work so far that grows with the gap."""
        run, referee = self.run, self.referee
        gap = 1 - run.bound / run.incumbent
        work, arcs = min(0.3, 0.05 + gap) * self._work, run.problem.graph.arc_count
        seed = referee.seed + int(1e3 * work)
        annealer = DesignAnnealer(
            run.problem, referee.router.commodities.legs, referee.model.tariffs, seed
        )
        searches = int(work / ANNEALING_RATE / (arcs + ANNEALING_OVERHEAD))
        annealer.run(searches, Search(seed, run.budget), quiet=True)
        self._annealing_work += work
        run.offer_later(annealer.cost, annealer.solution)
