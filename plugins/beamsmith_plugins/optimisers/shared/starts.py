"""Where descents begin: the given starts, the problem's recipes, and then ever more restarts."""

from collections import deque
from collections.abc import Iterator
from itertools import count, cycle, islice

import numpy as np

from beamsmith import Evaluator, Recipe, Space
from beamsmith_plugins.optimisers.shared.box import Floats, latin_hypercube, scatter
from beamsmith_plugins.optimisers.shared.ranking import (
    NEARLY_FEASIBLE,
    has_exact_objectives,
    rank_of,
)

_SCREENED = 6  # random points, of which the best becomes a start (a judgement)
_MOST_FOR_UNIFORM_STARTS = 64  # variables; with more, a random start is too poor (a judgement)


class Starts(Iterator[Floats]):
    """An endless supply. Making one scores the known starts, so a good recipe counts at once.

    Attributes:
        recipes: those that are worth searching from.
        waiting: the starts that come before any restart. The first is the one that the study or
            the problem put first; the rest are in order of merit.
        promising: the rank and the point of the best one that is feasible or all but, if any.
        exact: whether the problem gave the derivatives of the objective at them.
        differenced: the names in the goal whose derivatives it did not give.
    """

    def __init__(self, evaluator: Evaluator, recipes: bool = True, most: int | None = None) -> None:
        offered = evaluator.task.recipes() if recipes else {}
        self.recipes = {name: each for name, each in offered.items() if each.start}
        self.exact = False
        self.differenced: list[str] = []
        scored = []
        for point in islice(known_starts(evaluator, self.recipes), most):
            local = evaluator.sample(point)
            if not local.scores.failed[0]:
                scored.append((rank_of(local), local.point))
                self.exact, self.differenced = has_exact_objectives(local), local.differenced
        close = [each for each in scored if each[0][0] < NEARLY_FEASIBLE]
        self.promising = min(close, key=lambda each: each[0][1], default=None)
        scored[1:] = sorted(scored[1:], key=lambda each: each[0])
        self.waiting = deque(point for _, point in scored)
        self._restarts = _restarts(evaluator, self.recipes)

    def __next__(self) -> Floats:
        return self.waiting.popleft() if self.waiting else next(self._restarts)


def _point_of(evaluator: Evaluator, name: str, recipe: Recipe) -> Floats | None:
    """A recipe's design, or None if it has none to give for this goal."""
    try:
        return evaluator.space.encode(recipe.make(evaluator.rng))
    except Exception as error:  # it was tried unasked, so it must not end the search
        evaluator.note(f"the recipe {name} gave no start ({type(error).__name__})")
        return None


def known_starts(evaluator: Evaluator, recipes: dict[str, Recipe]) -> Iterator[Floats]:
    """The starts that were given, each recipe, and the default design; none of them twice."""

    def candidates() -> Iterator[Floats | None]:
        yield from evaluator.starts if evaluator.warm else ()
        yield from (_point_of(evaluator, name, each) for name, each in recipes.items())
        yield from () if evaluator.warm else evaluator.starts

    seen = set()
    for point in candidates():
        if point is not None and point.tobytes() not in seen:
            seen.add(point.tobytes())
            yield point


def _restarts(evaluator: Evaluator, recipes: dict[str, Recipe]) -> Iterator[Floats]:
    """Perturbations of the best design, alternating with fresh starts (as in basin hopping).

    The spreads are shares of a range. They, and how often each kind comes, are judgements.
    """
    space, rng = evaluator.space, evaluator.rng
    drawn = cycle([(name, each) for name, each in recipes.items() if each.random] or [None])
    small = space.size <= _MOST_FOR_UNIFORM_STARTS

    def near(centre: Floats, least: float, most: float) -> Floats:
        spread = np.exp(rng.uniform(np.log(least), np.log(most)))
        return scatter(space, rng, centre[None], spread)[0]

    def perturbed(centre: Floats) -> Floats:
        if rng.random() < 0.5 and small:  # a few long moves, for variables that act on their own
            moved = rng.permutation(space.size)[: rng.integers(1, 4)]
            point = near(centre, 1e-3, 1e-2)
            point[moved] = near(centre, 0.1, 0.5)[moved]
            return point
        return near(centre, 0.03, 0.3) if small else near(centre, 0.003, 0.05)

    def anywhere() -> Floats:
        points = latin_hypercube(rng, _SCREENED, space.size)
        scores = evaluator.evaluate(points)
        return points[np.lexsort((scores.objectives[:, 0], scores.violation))[0]]

    for number in count():
        best = evaluator.best
        if best is None or (small and number % 4 == 1):
            yield anywhere()
        elif number % 2 == 0:
            yield perturbed(best.point)
        elif (recipe := next(drawn)) and (point := _point_of(evaluator, *recipe)) is not None:
            yield point
        else:
            yield anywhere() if small and number % 8 == 7 else near(evaluator.start, 0.03, 0.2)


def has_default(space: Space) -> bool:
    """Whether the problem's start is its designer's choice, and not just the middle of the box."""
    return any(space.variables[name].default is not None for name in space.slices)
