"""Evolution whose population is the front itself, so it can take turns with any other method."""

from collections.abc import Sequence

import numpy as np

from beamsmith import Candidate, Evaluator
from beamsmith_plugins.optimisers.pareto.volume import contributions, random_rays
from beamsmith_plugins.optimisers.shared.box import Floats, Indices, offsets

_BROOD = 20  # designs at once (a judgement)
_MATES = 10  # a mate is mostly one of so many neighbours on the front (a judgement)
_DISTANT_MATE_CHANCE = 0.3  # a judgement
_EARLIER_MATE_CHANCE = 0.1  # a judgement
_BETWEEN_CHANCE = 0.15  # of a child on the line between its parents (a judgement)
_RAYS = 200  # along which the parents' hypervolume is sampled (a judgement)
_CROSSOVER_INDEX = 15  # as in pymoo's NSGA-II
_MUTATION_DECADES = (-2.5, 0)  # log10 of a step, as a share of the range (a judgement)


def breed(evaluator: Evaluator, earlier: Sequence[Candidate]) -> None:
    """Evaluate one brood. The designs that add most hypervolume have the most children.

    A few mates are `earlier` designs. One well-converged design can dominate a whole piece of a
    rough front, and these keep the way to that piece open.
    """
    space, rng = evaluator.space, evaluator.rng
    parents = evaluator.front or ([evaluator.best] if evaluator.best else [])
    if not parents:
        evaluator.evaluate(rng.random((_BROOD, space.size)))
        return
    points = np.array([each.point for each in parents])
    first, second = _pairs(rng, np.array([each.objectives for each in parents]))
    own, mates = points[first], points[second]
    for row in np.flatnonzero(rng.random(_BROOD) < _EARLIER_MATE_CHANCE * bool(earlier)):
        mates[row] = earlier[int(rng.integers(len(earlier)))].point
    way = offsets(space, mates, own)
    # Simulated binary crossover (Deb and Agrawal, 1995): near one parent or the other.
    draws = rng.random(own.shape)
    spread = np.where(draws < 0.5, 2 * draws, 0.5 / (1 - draws)) ** (1 / (_CROSSOVER_INDEX + 1))
    shares = (1 + rng.choice((-1, 1), own.shape) * spread) / 2
    children = own + way * shares * (rng.random(own.shape) < 0.5)
    mutated = rng.random(own.shape) < 1 / space.size
    # A smooth front runs between its designs, so a child on that line often fills a gap.
    between = rng.random(_BROOD) < _BETWEEN_CHANCE
    children[between] = (own + way * rng.random((_BROOD, 1)))[between]
    mutated[between] = False
    copies = np.flatnonzero(~mutated.any(axis=1) & (children == own).all(axis=1))
    mutated[copies, rng.integers(space.size, size=len(copies))] = True
    steps = 10 ** rng.uniform(*_MUTATION_DECADES, own.shape) * rng.standard_normal(own.shape)
    evaluator.evaluate(children + mutated * steps)


def _pairs(rng: np.random.Generator, values: Floats) -> tuple[Indices, Indices]:
    """The rows of each child's parents, from the objectives of the front."""
    from scipy.spatial import KDTree

    extent = np.ptp(values, axis=0)
    scaled = values / np.where(extent > 0, extent, 1)
    count = min(_MATES + 1, len(values))
    weights = contributions(values, random_rays(rng, _RAYS, values.shape[1]))
    weights[values.argmin(axis=0)] = weights.max() or 1  # the ends can lengthen the front
    first, distant = rng.choice(len(values), (2, _BROOD), p=weights / weights.sum())
    _, neighbours = KDTree(scaled).query(scaled[first], k=range(1, count + 1))
    near = neighbours[np.arange(_BROOD), rng.integers(min(1, count - 1), count, size=_BROOD)]
    return first, np.where(rng.random(_BROOD) < _DISTANT_MATE_CHANCE, distant, near)
