"""The merit function: a worst-case goal and its constraints as one smooth function.

The soft maximum log(sum(exp(k r))) / k, of sharpness k, stands in for the largest of the rows r.
Constraints join through an augmented Lagrangian (Hestenes, 1969; Powell, 1969).
"""

import math

import numpy as np

from beamsmith import Local
from beamsmith_plugins.optimisers.gradient.constraint_rows import unit_for
from beamsmith_plugins.optimisers.gradient.trajectory import (
    DB_PER_NEPER,
    Trajectory,
    needs_differences,
)
from beamsmith_plugins.optimisers.shared.box import Floats

SHARPNESS = (0.5, 1.5, 4, 10, 30, 100)  # about threefold from stage to stage (a judgement)
"""Of the soft maximum at each stage, per dB. A row 1 / sharpness below the worst counts 1 / e."""

_RESOLUTION = 0.01  # the least gain that counts, as a share of 1 / sharpness (a judgement)
_SMALL_EXCESS = 0.05  # a violation, in dB or the like, left to the multipliers (a judgement)
_DEPTH = 0.1  # the share of a violation by which a repair aims inside (a judgement)
_MOST_SIZE = 300  # of a constraint across the box; more makes its penalty too steep (by trial)
_PENALTY_GROWTH = 4  # when a stage does not halve a violation (a judgement)


class Merit:
    """The smooth function of one stage.

    Each term is measured in a unit that is like a decibel, so one schedule suits them all. When
    `restoring`, the objective is left out, and a solver stops at the first feasible design.
    """

    def __init__(self, trajectory: Trajectory, restoring: bool = False) -> None:
        self.restoring, local = restoring, trajectory.here
        self._units = np.array(
            [1.0 if term.groups[0].decibels else 1 / DB_PER_NEPER for term in local.terms]
        )
        units = unit_for(_constraint_sizes(trajectory), bound=0, most=_MOST_SIZE)
        self._units[1:] *= units
        self._margin = trajectory.margins(units)
        self._objective_weight = float(not restoring)
        if self._objective_weight and local.constraints and not local.terms[0].groups[0].decibels:
            self._objective_weight = _objective_weight(trajectory, self._units)
        self._multipliers: Floats = np.zeros(len(local.constraints))
        self._penalty_factors = np.ones(len(local.constraints))
        self._excesses = np.full(len(local.constraints), np.inf)
        self.sharpen(local, SHARPNESS[-1 if restoring else 0])

    def sharpen(self, local: Local, sharpness: float) -> None:
        """Begin a stage at this design, where each soft maximum is made to equal the true one."""
        objective = local.terms[0]
        if not objective.groups[0].decibels:
            self._units[0] = _extent(local.rows[objective.groups[0].rows]) / DB_PER_NEPER
        self._rates = sharpness / self._units
        # A gain far below the smoothing error of the soft maximum is not worth waiting for.
        softened = len(local.rows) > 1
        self.resolution = softened * _RESOLUTION * self._objective_weight / self._rates[0]
        self._penalties = max(2.0, sharpness) * self._penalty_factors
        hard = np.r_[local.scores.objectives[0], local.scores.constraints[0] + self._margin]
        self._depth = _DEPTH * (hard[1:] / self._units[1:]).max(initial=0)
        self._offsets = hard - self._soften(local)[0]

    def learn(self, local: Local) -> None:
        """End a stage: update the multipliers, and raise the penalties that are too weak."""
        self._multipliers = self._multiplier_estimates(self._soften(local)[0] + self._offsets)
        excesses = np.maximum(local.scores.constraints[0], 0) / self._units[1:]
        weak = (excesses > 0.5 * self._excesses) & (excesses > _SMALL_EXCESS)
        self._penalty_factors[weak] *= _PENALTY_GROWTH
        self._excesses = excesses

    def excess(self, local: Local) -> float:
        """By how much the worst constraint is broken."""
        return float((local.scores.constraints[0] / self._units[1:]).max(initial=0))

    def __call__(self, local: Local) -> tuple[float, Floats]:
        """The value, and the weights on the rows whose gradient is its own."""
        values, weights = self._soften(local)
        values += self._offsets
        multipliers = self._multiplier_estimates(values)
        factors = [self._objective_weight, *multipliers / self._units[1:]]
        for term, factor in zip(local.terms, factors, strict=True):
            weights[term.rows] *= factor
        penalty = np.sum(multipliers**2 / self._penalties) / 2
        return float(self._objective_weight * values[0] + penalty), weights

    def _multiplier_estimates(self, values: Floats) -> Floats:
        excesses = values[1:] / self._units[1:]
        if self.restoring:  # aim a little past the boundary, or it is never quite reached
            return np.maximum(self._penalties * (excesses + self._depth), 0)
        return np.maximum(self._multipliers + self._penalties * excesses, 0)

    def _soften(self, local: Local) -> tuple[Floats, Floats]:
        values, weights = np.zeros(len(local.terms)), np.empty(len(local.rows))
        for index, (term, rate) in enumerate(zip(local.terms, self._rates, strict=True)):
            for group in term.groups:
                rows = local.rows[group.rows]
                top = rows.max()
                shares = np.exp(np.maximum(rate * (rows - top), -50))  # no slow subnormals
                total = shares.sum()
                weights[group.rows] = shares / total
                values[index] += top + math.log(total) / rate
        return values, weights


def _extent(rows: Floats) -> float:
    """How far the worst row stands out from the others."""
    top = float(rows.max())
    sizes = [2 * (top - float(np.median(rows)))]
    if rows.min() * top > 0:
        sizes.append(abs(top))
    return min((each for each in sizes if each > 0), default=1.0)


def _slope(trajectory: Trajectory, index: int) -> float:
    """How steep the worst row of a term is."""
    local = trajectory.here
    term, weights = local.terms[index], np.zeros(len(local.rows))
    weights[term.rows.start + local.rows[term.groups[0].rows].argmax()] = 1
    return float(np.linalg.norm(trajectory.gradient(local, weights)))


def _constraint_sizes(trajectory: Trajectory) -> Floats:
    """How much each changes across the box; 0 if decibels or its bound give it a scale."""
    local, constraints = trajectory.here, trajectory.evaluator.goal.constraints
    sizes = np.zeros(len(constraints))
    for index, (constraint, term) in enumerate(zip(constraints, local.constraints, strict=True)):
        affordable = term.exact or needs_differences(local)
        if affordable and not constraint.bound and not term.groups[0].decibels:
            excess = local.scores.constraints[0, index]
            sizes[index] = max(abs(excess), _slope(trajectory, index + 1))
    return sizes


def _objective_weight(trajectory: Trajectory, units: Floats) -> float:
    """What makes an objective in an unknown unit as steep as the constraints are."""
    local = trajectory.here
    slopes = [_slope(trajectory, index) / unit for index, unit in enumerate([1.0, *units[1:]])]
    if slopes[0] and max(slopes[1:]):
        return max(slopes[1:]) / slopes[0]
    return DB_PER_NEPER / (abs(local.scores.objectives[0, 0]) or 1.0)
