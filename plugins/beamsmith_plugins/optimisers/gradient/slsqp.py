"""One run of SLSQP (Kraft, 1988) on the epigraph form of a goal, with a fixed set of rows."""

import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from beamsmith import Local
from beamsmith_plugins.optimisers.gradient.constraint_rows import (
    Band,
    independent,
    narrow_bands,
    row_units,
)
from beamsmith_plugins.optimisers.gradient.stopping import StoppingTest
from beamsmith_plugins.optimisers.gradient.trajectory import DB_PER_NEPER, StopDescent, Trajectory
from beamsmith_plugins.optimisers.shared.box import Floats, Indices

_MOST_ITERATIONS = 400  # a backstop behind the stopping test (a judgement)
_FAILED = 1e6  # the value of a failed design: high, so that the line search steps back
_MOST_NEPERS = 20  # keeps the exponential from overflowing


class Programme:
    """One run of SLSQP. Its unknowns are the coordinates and then the levels.

    A group of the objective has a level unless it is a single row. So has each group of a
    constraint after its first, whose rows must leave room for the sum of those levels. The two
    rows of a narrow band become one equality, at its middle.

    Attributes:
        units: what each row is divided by.
    """

    def __init__(
        self, trajectory: Trajectory, origin: Local, active: Indices, first: float
    ) -> None:
        self._trajectory, self._origin, self._size = trajectory, origin, len(trajectory.low)
        self._active = active
        self.units = row_units(trajectory.evaluator.goal, origin, trajectory.jacobian(origin))
        self._lay_out(origin, active)
        self._pair_up(origin)
        self._scale(origin, first)
        self.stopping = StoppingTest(trajectory, origin, active, self.units)

    def _lay_out(self, local: Local, active: Indices) -> None:
        count = len(local.rows)
        groups = [group for term in local.objectives for group in term.groups]
        levelled = [group for group in groups if group.rows.stop - group.rows.start > 1]
        self._direct = [group.rows.start for group in groups if group not in levelled]
        later = [(term, group) for term in local.constraints for group in term.groups[1:]]
        self._owners = levelled + [group for _, group in later]
        self._level_weights = np.repeat([1.0, 0.0], [len(levelled), len(later)])
        links, margins, field_rates = np.zeros((count, len(self._owners))), *np.zeros((2, count))
        for index, group in enumerate(self._owners):
            links[group.rows, index] = 1
        for index, (term, _) in enumerate(later, len(levelled)):
            links[term.groups[0].rows, index] = -1
        for term in local.constraints:
            rows = term.groups[0].rows
            margins[rows] = self._trajectory.margins(self.units[rows])
        for group in (group for term in local.terms for group in term.groups):
            field_rates[group.rows] = group.decibels * group.sense / DB_PER_NEPER
        self._rows = np.setdiff1d(active, self._direct)
        self._links, self._margins = links[self._rows], margins[self._rows]
        self._field_rates = field_rates[self._rows]

    def _bands_at(self, local: Local) -> list[Band]:
        margins = self._trajectory.margins(self.units)
        return narrow_bands(local, self._trajectory.jacobian(local), self._active, margins)

    def _pair_up(self, local: Local) -> None:
        self._bands = self._bands_at(local)
        paired = [row for band in self._bands for row in (band.upper, band.lower)]
        self._unpaired = ~np.isin(self._rows, paired)
        equalities = independent(self._bands, self._trajectory.jacobian(local))
        self._middles = np.zeros((len(equalities), len(local.rows)))
        for weights, (upper, lower, ratio) in zip(self._middles, equalities, strict=True):
            weights[[upper, lower]] = np.array([1, -ratio]) / self.units[upper]

    def met_new_band(self) -> bool:
        """Whether it ended in a narrow band that did not show from where it began."""
        return len(self._bands_at(self.stopping.last)) > len(self._bands)

    def _scale(self, local: Local, first: float) -> None:
        """SLSQP starts from a unit Hessian, so the units decide how long its first step is."""
        jacobian = self._trajectory.jacobian(local)

        def slope(rows: slice) -> float:
            return float(np.linalg.norm(jacobian[rows][local.rows[rows].argmax()]))

        steepest = max(slope(group.rows) for term in local.objectives for group in term.groups)
        self._unit = (steepest or 1.0) / first
        self._level_units = np.array([3 * (slope(each.rows) or 1.0) for each in self._owners])
        self._offset = float(local.scores.objectives[0, 0])

    def solve(self) -> Local:
        """The design at which it stops."""
        trajectory, origin = self._trajectory, self._origin
        trajectory.return_to(origin)
        levels = np.array([origin.rows[each.rows].max() for each in self._owners])
        free = np.full(len(levels), np.inf)
        limits = []
        if self._unpaired.any():
            limits.append({"type": "ineq", "fun": self._slack, "jac": self._slack_slopes})
        if len(self._middles):
            limits.append({"type": "eq", "fun": self._off_middle, "jac": self._off_middle_slopes})
        # This is a share of the slope at the start, which a narrow valley makes huge.
        tolerance = 1e-20 if trajectory.precise and not origin.constraints else 1e-11
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Values in x were outside bounds")
                result = minimize(
                    self._value,
                    np.r_[trajectory.position(origin), levels / self._level_units],
                    jac=self._value_slopes,
                    method="SLSQP",
                    bounds=Bounds(np.r_[trajectory.low, -free], np.r_[trajectory.high, free]),
                    constraints=limits,
                    options={"maxiter": _MOST_ITERATIONS, "ftol": tolerance},
                )
        except StopDescent:
            return self.stopping.last
        self.stopping.converged = result.success
        return self.stopping.last if trajectory.here.failed else trajectory.here

    def _at(self, unknowns: Floats) -> tuple[Local, Floats]:
        if not np.isfinite(unknowns).all():
            raise StopDescent
        position = unknowns[: self._size].clip(self._trajectory.low, self._trajectory.high)
        return self._trajectory.visit(position), unknowns[self._size :] * self._level_units

    def _value(self, unknowns: Floats) -> float:
        local, levels = self._at(unknowns)
        if local.failed:
            return _FAILED
        return (
            local.rows[self._direct].sum() + self._level_weights @ levels - self._offset
        ) / self._unit

    def _value_slopes(self, unknowns: Floats) -> Floats:
        local, _ = self._at(unknowns)
        self.stopping.check(local)  # SLSQP asks for slopes once at each iterate
        slopes = self._trajectory.jacobian(local)[self._direct].sum(axis=0)
        return np.concatenate([slopes, self._level_weights * self._level_units]) / self._unit

    def _excess(self, local: Local, levels: Floats) -> tuple[Floats, Floats]:
        """Each row's excess over its limit, and its slope by the row.

        Levels in dB become ratios of field, which stay nearly linear even beside a null.
        """
        excess = local.rows[self._rows] + self._margins - self._links @ levels
        change = np.expm1(np.minimum(self._field_rates * excess, _MOST_NEPERS))
        return np.divide(
            change, self._field_rates, out=excess, where=self._field_rates != 0
        ), change + 1

    def _slack(self, unknowns: Floats) -> Floats:
        local, levels = self._at(unknowns)
        if local.failed:
            return np.zeros(self._unpaired.sum())
        return (-self._excess(local, levels)[0] / self.units[self._rows])[self._unpaired]

    def _slack_slopes(self, unknowns: Floats) -> Floats:
        local, levels = self._at(unknowns)
        if local.failed:
            raise StopDescent
        by_position = self._trajectory.jacobian(local)[self._rows]
        slopes = np.hstack([-by_position, self._links * self._level_units])
        rates = self._excess(local, levels)[1] / self.units[self._rows]
        return (rates[:, None] * slopes)[self._unpaired]

    def _off_middle(self, unknowns: Floats) -> Floats:
        local, _ = self._at(unknowns)
        return np.zeros(len(self._middles)) if local.failed else self._middles @ local.rows

    def _off_middle_slopes(self, unknowns: Floats) -> Floats:
        local, levels = self._at(unknowns)
        if local.failed:
            raise StopDescent
        return np.pad(self._middles @ self._trajectory.jacobian(local), ((0, 0), (0, len(levels))))
