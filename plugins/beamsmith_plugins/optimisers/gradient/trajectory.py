"""What every descent shares: the designs that it has visited, and its derivatives there."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beamsmith import Evaluator, Local
from beamsmith_plugins.optimisers.shared.box import Floats
from beamsmith_plugins.optimisers.shared.ranking import NEARLY_FEASIBLE, rank_of

DB_PER_NEPER = 20 / math.log(10)
_MARGIN = 1e-7  # just above the rounding of a converged constraint (a judgement)

EXACT_STEP = 1e-10  # a judgement
"""A finite difference for a goal with no noise but rounding. It resolves very narrow valleys."""


class StopDescent(Exception):
    """Leaves a backend's loop from inside one of its callbacks."""


@dataclass(frozen=True)
class StepLengths:
    """Lengths in the unit box: of a descent's first step, and of a finite difference."""

    first: float = 0.1  # a judgement
    difference: float = 1e-6  # a judgement: well above a solver's rounding, and still local


def needs_differences(local: Local) -> bool:
    """Whether an objective, or a constraint that binds here, has no derivatives."""
    excesses = zip(local.constraints, local.scores.constraints[0], strict=False)
    binding = [term for term, excess in excesses if excess > -NEARLY_FEASIBLE]
    return not all(term.exact for term in local.objectives + binding)


def derivative_source(local: Local) -> str:
    """Where a descent's derivatives come from, in words."""
    if not any(term.exact for term in local.terms):
        return "finite differences"
    rest = f", and finite differences of {', '.join(local.differenced)}"
    return "the problem's derivatives" + rest * bool(local.differenced)


class Trajectory:
    """One descent over the continuous coordinates. The discrete ones stay as they start.

    Attributes:
        here: the design sampled last.
        best: the best design that this descent has sampled.
        visits: how many it has sampled since the start.
        low, high: the bounds of the continuous coordinates; infinite where they wrap.
        overshoot: how much further than usual to aim inside its constraints.
        precise: whether its differences are so short that it can converge to the last digits.
    """

    def __init__(self, evaluator: Evaluator, start: Floats, steps: StepLengths) -> None:
        self.evaluator, self.steps = evaluator, steps
        self._free = np.flatnonzero(~evaluator.space.discrete)
        wraps = evaluator.space.periodic[self._free]
        self.low, self.high = np.where(wraps, -np.inf, 0.0), np.where(wraps, np.inf, 1.0)
        self.overshoot, self.visits = 0.0, 0
        self.precise, self._central = steps.difference <= EXACT_STEP, False
        self._jacobian: tuple[Local, Floats] | None = None
        self.best = self.here = evaluator.sample(start)
        self._position = self.position(self.here)

    def margins(self, units: Floats) -> Floats:
        """How far inside to aim, for constraints in these units.

        It is never 0, or rounding could leave a converged design outside.
        """
        return _MARGIN * units + self.overshoot

    def position(self, local: Local) -> Floats:
        """A design's continuous coordinates."""
        return local.point[self._free]

    def visit(self, position: Floats) -> Local:
        """Sample the design at these coordinates, unless it is the one sampled last."""
        if not np.array_equal(position, self._position):
            point = self.here.point.copy()
            point[self._free] = position
            self.here, self._position = self.evaluator.sample(point), position.copy()
            self.visits += 1
            if rank_of(self.here) < rank_of(self.best):
                self.best = self.here
        return self.here

    def return_to(self, local: Local) -> None:
        """Stand at a design that was sampled earlier, at no cost."""
        self.here, self._position = local, self.position(local)

    def use_central_differences(self) -> bool:
        """Pay twice for each Jacobian from now on, if that can gain anything.

        A one-sided difference errs by the curvature, which stops a descent in a narrow valley.
        """
        if self._central or not self.precise or not needs_differences(self.best):
            return False
        self._central, self._jacobian = True, None
        return True

    def gradient(self, local: Local, weights: Floats) -> Floats:
        """The gradient of a weighted sum of the rows."""
        return self.evaluator.gradient(local, weights, step=self.steps.difference)[self._free]

    def jacobian(self, local: Local) -> Floats:
        """The derivatives of all the rows."""
        if self._jacobian is None or self._jacobian[0] is not local:
            slopes = self.evaluator.jacobian(local, step=self.steps.difference)
            if self._central and not (again := self.evaluator.sample(local.point)).failed:
                slopes = (slopes + self.evaluator.jacobian(again, step=-self.steps.difference)) / 2
            self._jacobian = local, slopes[:, self._free]
        return self._jacobian[1]


Descent = Callable[[Trajectory], None]
"""Goes downhill until it has converged, or cannot catch up with an earlier descent."""
