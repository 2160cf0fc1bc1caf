"""The next designs: a model's constrained minimum within a trust region, and probes beside it."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from beamsmith import Evaluator
from beamsmith_plugins.optimisers.shared.box import Floats, Indices, level_spacing, offsets
from beamsmith_plugins.optimisers.surrogate.history import History
from beamsmith_plugins.optimisers.surrogate.interpolant import Interpolant
from beamsmith_plugins.optimisers.surrogate.regions import Region

_CLEARANCE = 0.15  # share of a radius, round each design already tried (a judgement)
_FAILURE_WEIGHT = 1.5  # how much farther to keep from a design that failed (a judgement)
_MOST_OBSTACLES = 100  # the nearest designs to keep clear of (a judgement)
_CANDIDATES = 150  # in each round of the cross-entropy method (a judgement)
_ELITE = 20  # the best candidates, which shape the next round (a judgement)
_LENGTHS = np.geomspace(0.01, 20, 24)  # of a step downhill, in radii (a judgement)
_RADIUS_FACTORS = (1, 0.4, 2, 0.7)  # they spread one region's minima in a batch (a judgement)
_PROBE_LENGTH = 0.3  # share of the step to the minimum (a judgement)
_KNOWN_DIRECTIONS = 5  # the nearest designs, along which a probe would learn little (a judgement)
_ROUNDS = (7, 14)  # least and most; a proposal then takes a few milliseconds (a judgement)


class Proposer:
    """Chooses one region's designs for a batch. Each joins `pending`, which all regions share."""

    def __init__(
        self,
        evaluator: Evaluator,
        history: History,
        region: Region,
        model: Interpolant,
        pending: list[Floats],
    ) -> None:
        self._space, self._rng, self._history = evaluator.space, evaluator.rng, history
        self._centre, self._radius, self._model = region.centre.point, region.radius, model
        self._pending, self._first = pending, len(pending)

    def add(self, count: int) -> list[Floats]:
        """First the model's minimum, and then designs beside it that teach the next model most.

        More minima of one model would lie nearly on a line, and so teach it little.
        """
        for number in range(count):
            if 0 < number < self._space.size and not self._space.discrete.any():
                self._pending.append(self._probe())
            else:
                factor = _RADIUS_FACTORS[number % len(_RADIUS_FACTORS)]
                self._pending.append(self._minimum(self._radius * factor))
        return self._pending[self._first :]

    def _minimum(self, radius: float) -> Floats:
        """The model's best point in a box, clear of those tried, by the cross-entropy method."""
        space, rng, centre, model = self._space, self._rng, self._centre, self._model
        spacing = level_spacing(space)
        half = np.maximum(radius * model.scales, 1.2 * spacing)
        low = np.where(space.periodic, -half, np.maximum(-half, -centre))
        high = np.where(space.periodic, half, np.minimum(half, 1 - centre))
        rank = self._ranking(half)
        steps = rng.uniform(low, high, (2 * _CANDIDATES, space.size))
        if (coarse := spacing > radius).any():  # change only a few such coordinates at once
            steps[coarse & (rng.random(steps.shape) > 2 / coarse.sum())] = 0
        for _ in range(np.clip(space.size + 2, *_ROUNDS)):
            points = self._history.snap(centre + steps)
            order = rank(points)[:_ELITE]
            elite = steps[order]
            spread = elite - elite.mean(axis=0)
            noise = rng.standard_normal((_CANDIDATES, _ELITE)) @ spread / math.sqrt(_ELITE)
            parents = elite[rng.integers(_ELITE // 4, size=_CANDIDATES)]
            downhill = _downhill(model, elite[0], half * ~space.discrete, (low, high))
            steps = np.vstack([elite, parents + noise, downhill]).clip(low, high)
        return points[order[0]]

    def _probe(self) -> Floats:
        """A short step from the minimum, at right angles to the designs that are nearest to it."""
        space, scales = self._space, self._model.scales
        minimum, *probes = self._pending[self._first :]
        known = offsets(space, np.array([each.point for each in self._history.known]), minimum)
        nearest = known[np.argsort(np.linalg.norm(known / scales, axis=1))[:_KNOWN_DIRECTIONS]]
        own = offsets(space, np.array([self._centre, *probes]), minimum)
        seen, _ = np.linalg.qr((np.vstack([own, nearest])[: space.size - 1] / scales).T)
        ways = self._rng.standard_normal((_CANDIDATES // 2, space.size))
        ways -= ways @ seen @ seen.T
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        reach = _PROBE_LENGTH * np.linalg.norm(own[0] / scales) * scales
        points = self._history.snap(minimum + ways * reach)
        return points[self._ranking(np.maximum(reach, 1e-12))(points)[0]]

    def _ranking(self, half: Floats) -> Callable[[Floats], Indices]:
        """Sorts points, best first. Those close to a design already tried come last."""
        history, space, centre = self._history, self._space, self._centre
        tried = [*history.failures, *(each.point for each in history.known), *self._pending]
        taken = offsets(space, np.array(tried), centre) / half
        inside = np.argsort(np.abs(taken).max(axis=1), kind="stable")[:_MOST_OBSTACLES]
        taken, failed = taken[inside], inside < len(history.failures)

        def rank(points: Floats) -> Indices:
            moves = offsets(space, points, centre)
            scores = self._model(moves)
            gaps = cdist(moves / half, taken)
            # A failure teaches the model nothing, so each one excludes more than half its gap.
            risky = failed[(gaps / (1 + _FAILURE_WEIGHT * failed)).argmin(axis=1)]
            crowded = np.maximum(_CLEARANCE - gaps.min(axis=1), 0) + risky
            violation = np.maximum(scores[:, 1:], 0).sum(axis=1)
            return np.lexsort((scores[:, 0], violation, crowded))

        return rank


def _downhill(model: Interpolant, step: Floats, half: Floats, box: tuple[Floats, Floats]) -> Floats:
    """Steps down the model's objective. Random ones alone miss its minimum in many variables."""
    values = model(step + np.vstack([np.zeros(len(step)), np.diag(1e-4 * half)]))[:, 0]
    slopes = values[1:] - values[0]
    slopes[((step <= box[0]) & (slopes > 0)) | ((step >= box[1]) & (slopes < 0))] = 0
    return step - np.outer(_LENGTHS, half * slopes / (np.abs(slopes).max() or 1.0))
