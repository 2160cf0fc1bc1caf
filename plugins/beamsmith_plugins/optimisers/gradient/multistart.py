"""The base of the optimisers that follow derivatives downhill from one start after another."""

from abc import abstractmethod
from collections.abc import Callable
from importlib import import_module
from itertools import islice

from pydantic import Field, PositiveInt

from beamsmith import Evaluator, Local, Optimiser, Task
from beamsmith_plugins.optimisers.gradient.restoration import restore
from beamsmith_plugins.optimisers.gradient.trajectory import Descent, StepLengths, Trajectory
from beamsmith_plugins.optimisers.shared.box import Floats
from beamsmith_plugins.optimisers.shared.starts import Starts

_POLISHING_STEP = 3e-3  # share of a range; the first step from a nearly right design (a judgement)
_OVERSHOOT = 0.05  # the share of a violation by which a polish aims inside (a judgement)

Chooser = Callable[[Evaluator, Local, bool], Descent]
"""Picks the method from the first design that could be sampled, and whether this is a polish."""


class Descents:
    """Descents by one method, which may learn from each how to judge the next."""

    def __init__(
        self, evaluator: Evaluator, choose: Chooser, difference: float, polishing: bool = False
    ) -> None:
        self._evaluator, self._choose, self._polishing = evaluator, choose, polishing
        self._stride = StepLengths(_POLISHING_STEP if polishing else StepLengths.first, difference)
        self._descent: Descent | None = None

    def descend(self, start: Floats) -> Local:
        """The best design on the way down from a start."""
        trajectory = Trajectory(self._evaluator, start, self._stride)
        if not trajectory.here.failed:
            if self._polishing:  # the budget is short: be feasible at once, and then get better
                excess = trajectory.here.scores.constraints.max(initial=0)
                trajectory.overshoot = _OVERSHOOT * excess
                restore(trajectory)
                trajectory.return_to(trajectory.best)
            if self._descent is None:
                self._descent = self._choose(self._evaluator, trajectory.here, self._polishing)
            self._descent(trajectory)
        return trajectory.best


class MultiStart(Optimiser):
    """Descends from the given starts and the recipes, and then restarts until the budget ends."""

    starts: PositiveInt | None = None
    """The most descents. By default, as many as the budget allows."""
    recipes: bool = True
    """Whether to start from the problem's recipes too."""
    difference_step: float = Field(default=StepLengths.difference, gt=0, le=0.1)
    """The step of a finite difference, as a share of the range. Raise it for a noisy solver."""

    @abstractmethod
    def _descent(self, evaluator: Evaluator, local: Local, polishing: bool) -> Descent:
        """See `Chooser`."""

    def unfit(self, task: Task) -> str | None:
        if task.space.discrete.all():
            return f"{self.name} needs a continuous variable, and every free one is discrete"
        return None

    def prepare(self) -> None:
        import_module("beamsmith_plugins.optimisers.gradient.epigraph")

    def search(self, evaluator: Evaluator) -> None:
        points = Starts(evaluator, self.recipes, self.starts)
        descents = Descents(evaluator, self._descent, self.difference_step)
        for point in islice(points, self.starts):
            descents.descend(point)

    def polish(self, evaluator: Evaluator) -> None:
        descents = Descents(evaluator, self._descent, self.difference_step, polishing=True)
        for point in evaluator.starts:
            descents.descend(point)
