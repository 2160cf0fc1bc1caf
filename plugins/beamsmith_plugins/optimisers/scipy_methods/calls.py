"""Calls of scipy.optimize on an evaluator."""

import math
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from beamsmith import Evaluator, Local, Scores
from beamsmith_plugins.optimisers.scipy_methods.catalogue import (
    METHODS,
    MOST_GRID_POINTS,
    USUAL_GRID,
)
from beamsmith_plugins.optimisers.shared.box import Floats, fold, unfold

_FAILED = 1e30  # finite, since scipy subtracts scores and squares the differences
_REMEMBERED_NUMBERS = 2_000_000  # a limit on memory
_FIRST_STEP = 0.1  # of each range, as for nelder-mead; scipy's own steps suit no unit box
_STEP_OPTIONS = {"COBYLA": "rhobeg", "COBYQA": "initial_tr_radius"}
_MOST_ENTRIES = 100  # of a list, that count as constraints; COBYQA models each one (a judgement)
_CLEAR_MISS = 1e-3  # a violation that is not just a descent stopping short (a judgement)
_LEAST_MARGIN = 2e-6  # twice the violation that SLSQP accepts by default
_MOST_RAISES = 6  # of the penalty, tenfold each; no weight helps where nothing is feasible


class _Answer(NamedTuple):
    """What scipy is told of a design."""

    objective: float
    excess: Floats
    violation: float


class Calls:
    """One method on one evaluator. A method that takes no constraints sees them as a penalty."""

    def __init__(
        self, evaluator: Evaluator, name: str, options: Mapping[str, Any], penalty: float
    ) -> None:
        self._evaluator, self._space = evaluator, evaluator.space
        self._name, self._method, self._options = name, METHODS[name], options
        self._constrained = self._method.constraints and bool(evaluator.goal.constraints)
        self._penalty, self._weight, self._raises = penalty, 0.0, 0
        self._lowest = (math.inf, 0.0)  # of what scipy was told in this call, and its violation
        self._margin = 0.0  # by which the constraints are tightened
        self._widths: list[int] = []  # for each constraint, the numbers that scipy is given
        # scipy asks for the objective and the constraints apart, and one evaluation gives both.
        self._answers = lru_cache(_REMEMBERED_NUMBERS // (self._space.size + 100))(self._evaluate)

    def run(self, start: Floats, *, more_starts: bool = False) -> None:
        """One call, from this point if the method takes one."""
        self._answers.cache_clear()  # so that every call costs something, and the budget ends
        self._lowest, self._widths, self._margin = (math.inf, 0.0), [], 0.0
        origin = start if self._method.bounds else unfold(self._space, start)
        if self._objective(origin) == _FAILED and self._method.local and more_starts:
            return  # among failed designs there is no slope, and a descent would stay there
        try:
            end = self._call(origin)
            if self._constrained and self._method.local:
                self._step_inside(end)
        finally:  # a global method is usually ended by the budget
            if not self._constrained and self._lowest[1] > _CLEAR_MISS:
                self._penalty_was_weak()

    def _step_inside(self, end: Floats) -> None:
        """scipy accepts a larger miss than a goal does, so go on with tighter limits."""
        miss = self._answers(end.tobytes()).violation
        if 0 < miss < _CLEAR_MISS:
            self._margin = max(2 * miss, _LEAST_MARGIN)
            self._call(end)

    def _penalty_was_weak(self) -> None:
        if self._raises < _MOST_RAISES:
            self._weight, self._raises = 10 * self._weight, self._raises + 1
        if not self._method.local:
            self._evaluator.note(
                f"{self._name} preferred a design that misses a constraint: try a larger penalty"
            )

    def _call(self, origin: Floats) -> Floats:
        """Gives the point at which a local method ends."""
        method, name = self._method, self._name
        arguments: dict[str, Any] = {}
        if method.bounds:  # a descent may follow a periodic coordinate past its seam
            margin = np.where(self._space.periodic & method.local, np.inf, 0)
            arguments["bounds"] = list(zip(0 - margin, 1 + margin, strict=True))
        if self._constrained:
            arguments["constraints"] = [optimize.NonlinearConstraint(self._excess, -np.inf, 0)]
        with warnings.catch_warnings():
            for category in (RuntimeWarning, UserWarning):  # of plateaus and failed designs
                warnings.filterwarnings("ignore", category=category, module=r"scipy\.")
            if method.local:
                options = self._first_steps(origin) | dict(self._options)
                return optimize.minimize(
                    self._objective, origin, method=name, options=options, **arguments
                ).x
            self._search_globally(origin, arguments | dict(self._options))
        return origin

    def _first_steps(self, origin: Floats) -> dict[str, Any]:
        if self._name == "Nelder-Mead":  # a simplex that points out of the box is clipped flat
            edges = np.diag(np.where(origin < 0.5, _FIRST_STEP, -_FIRST_STEP))
            return {"initial_simplex": np.vstack([origin, origin + edges])}
        return {_STEP_OPTIONS[self._name]: _FIRST_STEP} if self._name in _STEP_OPTIONS else {}

    def _search_globally(self, origin: Floats, arguments: dict[str, Any]) -> None:
        if self._method.restarts:
            arguments |= {"x0": origin, "rng": self._evaluator.rng}
        if self._name == "brute":  # its own finish leaves the bounds
            arguments.update(ranges=arguments.pop("bounds"), finish=None, Ns=self._grid_side())
        getattr(optimize, self._name)(self._objective, **arguments)

    def _grid_side(self) -> int:
        """A grid is walked in order, so one that is cut short covers only a slice of the box."""
        size, remaining = self._space.size, self._evaluator.remaining
        most = min(remaining, MOST_GRID_POINTS)
        fitting = (side for side in range(2, USUAL_GRID + 1) if side**size <= most)
        side = self._options.get("Ns") or max(fitting, default=2)
        covered = "" if side**size <= remaining else ", of which the budget covers only a part"
        self._evaluator.note(f"brute: a grid of {side} values for each variable{covered}")
        return side

    def _evaluate(self, key: bytes) -> _Answer:
        point: Floats = np.frombuffer(key)
        point = point if self._method.bounds else fold(self._space, point)
        if self._constrained and max(self._widths, default=2) > 1:
            local = self._evaluator.sample(point)
            scores, excess = local.scores, self._entries(local)
        else:
            scores = self._evaluator.evaluate(point)
            excess = scores.constraints[0]
        return _Answer(self._merit(scores), np.minimum(excess, _FAILED), scores.violation[0])

    def _entries(self, local: Local) -> Floats:
        """Each entry of a list as a constraint: their worst has a kink wherever two are active."""
        worst = local.scores.constraints[0]
        lists = {
            index: term.values[0]
            for index, term in enumerate(local.constraints)
            if len(term.groups) == 1 and len(term.values[0]) <= _MOST_ENTRIES
        }
        parts = [lists.get(index, worst[index : index + 1]) for index in range(len(worst))]
        self._widths = self._widths or [len(each) for each in parts]
        return np.concatenate(
            [
                part if len(part) == width else np.full(width, part.max())
                for part, width in zip(parts, self._widths, strict=True)
            ]
        )

    def _merit(self, scores: Scores) -> float:
        if scores.failed[0]:
            return _FAILED
        value, violation = float(scores.objectives[0, 0]), float(scores.violation[0])
        if not self._constrained:
            self._weight = self._weight or self._penalty * (abs(value) or 1)
            value += self._weight * violation
        self._lowest = min(self._lowest, (value, violation))
        return value

    def _objective(self, point: Floats) -> float:
        return self._answers(np.asarray(point, float).tobytes()).objective

    def _excess(self, point: Floats) -> Floats:
        return self._answers(np.asarray(point, float).tobytes()).excess + self._margin
