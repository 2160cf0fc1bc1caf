"""How `auto` shares a budget among methods."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from beamsmith import Evaluator
from beamsmith_plugins.optimisers.pareto.volume import random_rays, volumes_along
from beamsmith_plugins.optimisers.shared.box import Floats
from beamsmith_plugins.optimisers.shared.budget import Stage, planning_budget, run_for
from beamsmith_plugins.optimisers.shared.ranking import best_rank, gains

# These are judgements.
STAGE_SHARE = 0.1  # of the whole budget, for an ordinary stage
_NOTABLE_GAIN = 1e-7  # the relative improvement that earns a method another turn
_MOST_OF_REMAINDER = 0.9  # for one stage, so that a descent can still finish the work
_MEMORY = 0.2  # the weight of a step's earlier turns, beside its latest
_PATIENCE = 2  # turns without a gain, for each step, after which a front stands still
_RAYS = 500  # along which a front's volume is measured
_LEAST_EVALUATIONS = 10  # for one stage

Method = Callable[[float], None]
"""Runs one stage of a method, given its share of the whole budget."""


class Scheduler:
    """Runs stages, and gives more of them to a method that improves the best design.

    Attributes:
        budget: the evaluations that shares refer to.
        latest: the best point of the latest stage, which may be worse than the best so far.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self.budget = planning_budget(evaluator)
        self.latest: Floats | None = None

    def share_out(
        self, methods: Sequence[Method], share: float = STAGE_SHARE, leave: float = 0
    ) -> None:
        """Give each turn to the method that has wasted least, until only `leave` is left.

        A turn is wasted unless it improves the best design, and one that does halves the method's
        waste. A method that is listed twice may waste twice as much. A turn takes about `share`
        of the whole budget, and `leave` is a share of it too.
        """
        evaluator, wasted = self._evaluator, [0.0] * len(methods)
        while evaluator.remaining > leave * self.budget:
            index = wasted.index(min(wasted))
            before, used = best_rank(evaluator), evaluator.used
            methods[index](share)
            if gains(best_rank(evaluator), before, _NOTABLE_GAIN):
                wasted[index] /= 2
            else:
                wasted[index] += max(evaluator.used - used, 1)

    def in_turns(self, name: str, steps: Iterator[object]) -> Method:
        """A search that pauses after each step, as a method that goes on where it left off."""

        def turn(share: float) -> None:
            evaluator, before = self._evaluator, best_rank(self._evaluator)
            until = evaluator.used + share * self.budget
            for _ in steps:
                if evaluator.used >= until:
                    break
            if gains(best_rank(evaluator), before, _NOTABLE_GAIN):
                evaluator.note(f"auto: {name} improved the design")

        return turn

    def run_stage(self, stage: Stage, name: str, share: float, warm: bool) -> None:
        """Run one stage; if `warm`, from the best design so far."""
        evaluator, before = self._evaluator, best_rank(self._evaluator)
        starts = self.best if warm else None
        found = run_for(evaluator, stage, self.evaluations(share), starts=starts).best
        self.latest = found.point if found else None
        if gains(best_rank(evaluator), before, _NOTABLE_GAIN):
            evaluator.note(f"auto: {name} improved the design")

    def evaluations(self, share: float) -> int:
        """The evaluations for a stage with this share of the whole budget."""
        most = _MOST_OF_REMAINDER * self._evaluator.remaining
        return max(int(min(share * self.budget, most)), _LEAST_EVALUATIONS)

    @property
    def best(self) -> Floats:
        """The best point so far."""
        assert self._evaluator.best is not None
        return self._evaluator.best.point


def share_out_front(evaluator: Evaluator, steps: Sequence[Callable[[], None]]) -> None:
    """Give each turn to the step that has lately added the most hypervolume for its cost.

    While the front stands still, the steps take turns in order. Otherwise one that gained nothing
    at first, when there was no front to work on, would never run again.
    """
    rays = random_rays(evaluator.rng, _RAYS, len(evaluator.goal.objectives))
    rates = np.full(len(steps), np.inf)
    idle = 0  # turns since the last gain
    while evaluator.remaining:
        index = int(rates.argmax()) if idle < _PATIENCE * len(steps) else idle % len(steps)
        before, used = [each.objectives for each in evaluator.front], evaluator.used
        steps[index]()
        gain = _volume_gained(before, [each.objectives for each in evaluator.front], rays)
        idle = 0 if gain > 0 else idle + 1
        rate = gain / max(evaluator.used - used, 1)
        rates[index] = rate if rates[index] == np.inf else rate + _MEMORY * (rates[index] - rate)


def _volume_gained(before: list[Floats], after: list[Floats], rays: Floats) -> float:
    """In proportion to the gain in hypervolume."""
    if not before:
        return float(bool(after))
    volumes = volumes_along(np.array(before + after), rays)
    return float(np.mean(volumes.max(axis=0) - volumes[: len(before)].max(axis=0)))
