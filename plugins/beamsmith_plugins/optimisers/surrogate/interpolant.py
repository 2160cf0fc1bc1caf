"""A cheap model of a goal near one design, from the designs evaluated round it."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.distance import cdist

from beamsmith import Local, Space
from beamsmith_plugins.optimisers.shared.box import Floats, offsets

_MOST_ROWS_PER_GROUP = 60  # it bounds the time of a fit (a judgement)
_MOST_STRETCH = 30  # the largest scale of a coordinate (a judgement)
_NEIGHBOURS_PER_VARIABLE = 8  # the designs that one model is fitted to (a judgement)
# In median values; larger values are compressed. Each row takes the one that suits it (judgements).
_LINEAR_RANGES = np.array([3, 0.5, 1e6])
_AXIS_CURVATURE = 10  # the weight of that part of the kernel (a judgement)
_SMOOTHING = 1e-9  # only keeps the equations solvable when designs nearly coincide
_FIELD_RANGE_DB = 300  # keeps the conversion to fields from overflowing
_LARGEST = 1e290  # leaves room below overflow, for a solver that marks bad designs with 1e308


class Interpolant:
    """Cubic radial basis functions and a quadratic, through every row that could decide a score.

    It takes steps from the centre, so periodic coordinates have no seam. `scales` says how far each
    coordinate may go for about the same effect, with a geometric mean of 1.
    """

    def __init__(self, space: Space, known: Sequence[Local], centre: Local, scales: Floats) -> None:
        steps = offsets(space, np.array([each.point for each in known]), centre.point)
        distances = np.linalg.norm(steps / scales, axis=1)
        nearest = np.argsort(distances, kind="stable")[
            : _NEIGHBOURS_PER_VARIABLE * (space.size + 1)
        ]
        self._steps, self.scales = steps[nearest], scales
        self._terms = len(centre.terms)
        self._groups: list[tuple[int, slice]] = []
        values, self._senses = self._critical_rows(centre, [known[index] for index in nearest])
        self._origin = values[0].copy()
        # Levels become fields, which are smooth through a null.
        relative = (self._senses * (values - self._origin)).clip(-_FIELD_RANGE_DB, _FIELD_RANGE_DB)
        values = np.where(self._senses, 10 ** (relative / 20) - 1, values - self._origin)
        self._fit(values.clip(-_LARGEST, _LARGEST))

    def _critical_rows(self, centre: Local, designs: list[Local]) -> tuple[Floats, Floats]:
        """The rows that come nearest to being their group's worst, and for levels their sense."""
        rows = np.array([each.rows for each in designs])
        columns: list[Floats] = []
        senses: list[int] = []
        for number, term in enumerate(centre.terms):
            for group in term.groups:
                block = rows[:, group.rows]
                close = block[: len(self.scales) + 1]
                gaps = (close.max(axis=1, keepdims=True) - close).min(axis=0)
                kept = np.argsort(gaps, kind="stable")[:_MOST_ROWS_PER_GROUP]
                self._groups.append((number, slice(len(senses), len(senses) + len(kept))))
                columns.append(block[:, kept])
                senses += [group.sense * group.decibels] * len(kept)
        return np.hstack(columns), np.array(senses, float)

    def _fit(self, values: Floats) -> None:
        points = self._steps / self.scales
        self._unit = float(np.median(np.linalg.norm(points, axis=1))) or 1.0
        points = points / self._unit
        # A linear trend is defined only along the directions that the points span. The keys of a
        # subset have a fixed sum, for one, and a descent may run along a bound.
        _, extents, axes = np.linalg.svd(points, full_matrices=False)
        self._axes = axes[extents > 1e-6 * extents[0]].T
        self._points, trend = points, self._trend(points)
        matrix = np.block(
            [
                [self._kernel(points) + _SMOOTHING * np.eye(len(points)), trend],
                [trend.T, np.zeros((trend.shape[1],) * 2)],
            ]
        )
        factors = lu_factor(matrix)
        near = min(2 * len(self.scales) + 1, len(points))
        inverse = lu_solve(factors, np.eye(len(matrix), near)).T[:, : len(points)]
        self._scale = _linear_range(values, inverse)
        compressed = np.pad(_compress(values, self._scale), ((0, trend.shape[1]), (0, 0)))
        self._weights = lu_solve(factors, compressed)

    def _trend(self, points: Floats) -> Floats:
        return np.column_stack([np.ones(len(points)), points @ self._axes])

    def _kernel(self, points: Floats) -> Floats:
        """The cubic, any quadratic, and with most freedom a curvature along each axis."""
        distances, products = cdist(points, self._points), points @ self._points.T
        squares = points**2 @ self._points.T**2
        return distances * distances * distances + products**2 + _AXIS_CURVATURE * squares

    def _model(self, points: Floats) -> Floats:
        return np.hstack([self._kernel(points), self._trend(points)]) @ self._weights

    def __call__(self, steps: Floats) -> Floats:
        """The predicted score of every term, the objective first, with a row for each step."""
        values = self._scale * np.sinh(
            self._model(steps / (self.scales * self._unit)).clip(-20, 20)
        )
        scores = np.zeros((len(steps), self._terms))
        for term, columns in self._groups:
            block, sense = values[:, columns], self._senses[columns.start]
            if sense:
                block = 20 * sense * np.log10(np.maximum(block + 1, 1e-6))
            scores[:, term] += (block + self._origin[columns]).max(axis=1)
        return scores

    def updated_scales(self, rate: float) -> Floats:
        """Scales that are shorter along coordinates in which the objective changes faster."""
        size = len(self.scales)
        points = self._steps[: 2 * (size + 1)] / (self.scales * self._unit)
        probes = 0.3 * np.eye(size)
        columns = slice(max(each.stop for term, each in self._groups if term == 0))
        middle = self._model(points)[:, None, columns]
        ahead, behind = (
            self._model((points[:, None] + sign * probes).reshape(-1, size))[:, columns].reshape(
                len(points), size, -1
            )
            for sign in (1, -1)
        )
        change = np.sqrt(((ahead - middle) ** 2 + (behind - middle) ** 2).mean(axis=(0, 2)))
        if not change.any():
            return self.scales
        logs = np.log(self.scales) - rate * np.log(change / change.max() + 0.02)
        limit = np.log(_MOST_STRETCH)
        logs = (logs - logs.mean()).clip(-limit, limit)
        return np.exp(logs - logs.mean())


def _compress(values: Floats, linear_range: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.arcsinh((values / linear_range).clip(-_LARGEST, _LARGEST))


def _linear_range(values: Floats, inverse: Floats) -> Floats:
    """For each column, the compression with which the model best predicts the nearest designs.

    Wild values ripple through the whole model unless they are compressed, but compression spoils a
    quadratic. Each of those designs is predicted from all others by Rippa's (1999) formula, which
    needs its row of the `inverse` of the model's equations.
    """
    typical = np.median(np.abs(values), axis=0)
    typical = np.where(typical > 0, typical, np.abs(values).max(axis=0))
    ranges = np.outer(_LINEAR_RANGES, np.where(typical > 0, typical, 1))
    near, diagonal = len(inverse), inverse.diagonal()[:, None]
    if near == len(values) or not diagonal.all():  # too few designs to do without one
        return ranges[0]
    compressed = _compress(values, ranges[:, None])
    predicted = compressed[:, :near] - inverse @ compressed / diagonal
    errors = np.abs(ranges[:, None] * np.sinh(predicted.clip(-20, 20)) - values[:near])
    choices = np.log(errors + np.finfo(float).tiny).mean(axis=1).argmin(axis=0)
    return ranges[choices, np.arange(values.shape[1])]
