"""When to stop a run of SLSQP before its own test does."""

import numpy as np

from beamsmith import Local
from beamsmith_plugins.optimisers.gradient.trajectory import StopDescent, Trajectory
from beamsmith_plugins.optimisers.shared.box import Floats, Indices
from beamsmith_plugins.optimisers.shared.ranking import NEARLY_FEASIBLE, best_rank

_MOST_TRIALS = 4  # designs per line search, on average, that show a kink (a judgement)
_PATIENCE = 6  # the iterates that each test looks back over (a judgement)
_CONVERGED = 1e-6  # the relative change of the objective over them (a judgement)
_CONVERGED_PRECISELY = 1e-11  # the same for a precise descent: near rounding (a judgement)
_STALLED = 1e-3  # the same for the violation, while infeasible (a judgement)
_LAG_IN_SWINGS = 10  # the gap to the best design, in such changes, that is hopeless (a judgement)


def violation_of(local: Local, rows: Floats) -> float:
    """The sum of the constraints' excesses, if the design's rows had these values."""
    excesses = (sum(rows[g.rows].max() for g in term.groups) for term in local.constraints)
    return float(sum(max(each, 0) for each in excesses))


class StoppingTest:
    """Follows the iterates, on the active rows alone.

    Attributes:
        last: the latest iterate that did not fail.
        converged: whether the latest iterates gained nothing.
        outperformed: whether they gain too little to catch up with the best design so far.
    """

    def __init__(
        self, trajectory: Trajectory, origin: Local, active: Indices, units: Floats
    ) -> None:
        self._units = units
        self._trajectory, self.last = trajectory, origin
        self._offset = float(origin.scores.objectives[0, 0])
        self._active = np.zeros(len(origin.rows), bool)
        self._active[active] = True
        self._history: list[tuple[float, float, int]] = []
        self.converged = self.outperformed = False

    def check(self, local: Local) -> None:
        """Take the next iterate, and raise `StopDescent` if it should be the last."""
        if local.failed:
            raise StopDescent
        self.last = local
        rows = np.where(self._active, local.rows, -np.inf)
        value = sum(rows[group.rows].max() for group in local.objectives[0].groups)
        self._history.append(
            (value, violation_of(local, rows / self._units), self._trajectory.visits)
        )
        if len(self._history) <= _PATIENCE:
            return
        values, violations, visits = zip(*self._history[-_PATIENCE - 1 :], strict=True)
        swing, violation = max(values) - min(values), violations[-1]
        scale = max(abs(value), 1e-3 * abs(self._offset - value))
        leading_violation, leading_value = best_rank(self._trajectory.evaluator)
        if min(violations) > NEARLY_FEASIBLE:
            self.converged = max(violations) - min(violations) < _STALLED * violation
            behind = violation_of(local, rows) > 1.1 * leading_violation
            self.outperformed = self.converged and behind
        elif max(violations) < NEARLY_FEASIBLE:
            least = _CONVERGED_PRECISELY if self._trajectory.precise else _CONVERGED
            self.converged = swing <= least * scale
            lag = min(values) - leading_value
            self.outperformed = (
                leading_violation == 0 and lag > _LAG_IN_SWINGS * swing + 1e-3 * scale
            )
        # Line searches that keep cutting back have met a kink, or noise.
        backtracking = visits[-1] - visits[0] >= _MOST_TRIALS * _PATIENCE
        if self.converged or self.outperformed or backtracking:
            raise StopDescent
