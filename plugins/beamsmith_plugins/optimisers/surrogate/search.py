"""The loop of `surrogate`: fit a model in each trust region, and evaluate what it proposes."""

import math
from itertools import islice

import numpy as np

from beamsmith import Evaluator, Local
from beamsmith_plugins.optimisers.shared.box import Floats, latin_hypercube, reflect, scatter
from beamsmith_plugins.optimisers.shared.ranking import rank_of
from beamsmith_plugins.optimisers.shared.starts import known_starts
from beamsmith_plugins.optimisers.surrogate.history import History
from beamsmith_plugins.optimisers.surrogate.interpolant import Interpolant
from beamsmith_plugins.optimisers.surrogate.proposal import Proposer
from beamsmith_plugins.optimisers.surrogate.regions import (
    FIRST_RADIUS,
    POLISH_RADIUS,
    WARM_RADIUS,
    Region,
    TrustRegions,
)

_DESCENT_PER_VARIABLE = 4  # evaluations that show whether a region has promise (a judgement)
_MOST_REGIONS = 4  # one for each design of a default batch (a judgement)
_FINISH_SHARE = 0.25  # share of the budget, for the best region alone (a judgement)
# Evaluations for each variable. With fewer, the axes alone take too much of them; with more,
# several regions do better than one (a judgement).
_BUDGET_FOR_ONE_DESCENT = (5, 16)
_AXIS_STEP = 0.25  # share of a range (a judgement)
_DRAWS_BEFORE_GIVING_UP = 50  # random batches that hold no new design (a judgement)


class Search:
    """One run. Nothing in it depends on how many workers evaluate a batch."""

    def __init__(self, evaluator: Evaluator, batch: int) -> None:
        self._evaluator, self._space, self._rng = evaluator, evaluator.space, evaluator.rng
        self._batch = batch
        self._history, self._regions = History(evaluator), TrustRegions(self._space)

    def explore(self, *, recipes: bool) -> None:
        """Sample the box, descend in a few regions, and end with the best one alone."""
        evaluator, space, size = self._evaluator, self._space, self._space.size
        budget = evaluator.remaining
        descents = budget / (_DESCENT_PER_VARIABLE * (size + 1))
        most_regions = int(min(max(descents, 1), _MOST_REGIONS))
        # A linear trend needs size + 1 designs; the upper limits are judgements.
        count = int(max(size + 2, min(3 * (size + 1), budget / 5)))
        if evaluator.warm:
            self._sample(self._around(evaluator.starts, size + 1, WARM_RADIUS))
            self._regions.open(self._history.known, WARM_RADIUS)
        else:
            starts = self._known_starts(recipes, count // 2)
            least, most = _BUDGET_FOR_ONE_DESCENT
            if least <= budget / (size + 1) < most and not space.discrete.any():
                self._descend_once(starts)
                return
            self._sample(np.vstack([starts, latin_hypercube(self._rng, count - len(starts), size)]))
        while evaluator.remaining > _FINISH_SHARE * budget or budget == math.inf:
            self._regions.retire()
            while len(self._regions.active) < most_regions:
                if not self._regions.open(self._history.known, FIRST_RADIUS):
                    break
            if not self._step():
                return
        self._finish()

    def polish(self) -> None:
        """Descend from the starts alone, in small steps."""
        self._sample(self._around(self._evaluator.starts, self._space.size + 1, POLISH_RADIUS / 2))
        self._regions.open(self._history.known, POLISH_RADIUS)
        self._finish()

    def _known_starts(self, recipes: bool, most: int) -> Floats:
        evaluator = self._evaluator
        offered = evaluator.task.recipes() if recipes else {}
        known = known_starts(
            evaluator, {name: each for name, each in offered.items() if each.start}
        )
        others = (each for each in known if not np.array_equal(each, evaluator.start))
        return np.array([evaluator.start, *islice(others, most - 1)])

    def _descend_once(self, starts: Floats) -> None:
        """Begin with a step each way along each axis, as Powell's (2009) BOBYQA does.

        That gives the model every slope and curvature, which as many scattered designs do not.
        """
        best = min(self._sample(starts), key=rank_of)
        steps = _AXIS_STEP * np.eye(self._space.size)
        self._sample(reflect(self._space, best.point + np.vstack([steps, -steps])))
        if self._history.known:
            self._regions.open(self._history.known, FIRST_RADIUS)
        self._finish()

    def _finish(self) -> None:
        while True:
            if self._history.known:
                self._regions.keep_only(min(self._history.known, key=rank_of))
            if not self._step():
                return

    def _around(self, starts: Floats, count: int, spread: float) -> Floats:
        return np.vstack([starts, scatter(self._space, self._rng, starts[[0] * count], spread)])

    def _sample(self, points: Floats, most: int | None = None) -> list[Local]:
        found = self._history.sample(points, most)
        if found and self._history.known:
            self._regions.prune(self._history)
        return found

    def _step(self) -> bool:
        """Evaluate one batch, shared among the regions. False once nothing new can be found."""
        before = self._evaluator.used
        self._regions.active.sort(key=lambda region: rank_of(region.centre))
        regions = self._regions.active if len(self._history.known) > 1 else []
        if len(regions) > self._batch:  # a random few get a proposal
            regions = [regions[i] for i in self._rng.permutation(len(regions))[: self._batch]]
        proposals: list[Floats] = []
        turns: list[tuple[Region, Interpolant, list[Floats]]] = []
        for index, region in enumerate(regions):
            model = Interpolant(self._space, self._history.known, region.centre, region.scales)
            proposer = Proposer(self._evaluator, self._history, region, model, proposals)
            turns.append(
                (region, model, proposer.add(len(range(index, self._batch, len(regions)))))
            )
        if proposals:
            found = {each.point.tobytes(): each for each in self._sample(np.array(proposals))}
            for region, model, points in turns:
                own = [found[key] for each in points if (key := each.tobytes()) in found]
                self._regions.update(region, model, own, len(points))
        if self._evaluator.used > before:
            return True
        drawn = self._rng.random((_DRAWS_BEFORE_GIVING_UP * self._batch, self._space.size))
        if self._sample(drawn, most=self._batch):
            return True
        self._evaluator.note("stopped early: every design that it could reach had been tried")
        return False
