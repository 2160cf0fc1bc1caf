"""A problem in the form that scipy or pymoo takes, for a search of the caller's own."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from beamsmith.common.arrays import Floats
from beamsmith.common.errors import InputError
from beamsmith.contracts.evaluation.local import Local
from beamsmith.contracts.evaluation.scores import Scores
from beamsmith.contracts.evaluator import Evaluator, stage_of
from beamsmith.contracts.records import Solution
from beamsmith.contracts.wrapper import complete
from beamsmith.search.final_analysis import judge
from beamsmith.study.cases import check_goal_names
from beamsmith.study.reading import StudySource, read_study
from beamsmith.study.single import one_case

if TYPE_CHECKING:
    from beamsmith.study.pymoo_problem import PymooProblem

_FAILED = 1e30  # finite, since scipy subtracts one value from another
_REMEMBERED_NUMBERS = 2_000_000  # a limit on memory
_MOST_ENTRIES = 100  # of a list, that count as constraints; COBYQA models each one (a judgement)
_ROUNDING = 1e-6  # of a range: some of scipy's methods end this far past a bound


class Handover:
    """A study's problem over the unit box, with no budget and no record."""

    def __init__(
        self, study: StudySource, label: str | None, params: Mapping[str, Any] | None
    ) -> None:
        case = one_case(read_study(study), params or {}, label, {}, "the argument `problem`")
        self.task = task = case.task
        if case.errors and case.errors.min_yield:
            raise InputError("min_yield is met by trials between searches, so use beamsmith.run")
        if not task.space.size or not task.goal.objectives:
            raise InputError(
                f"{case.label} needs an objective, and a variable that is free to vary"
            )
        if declared := task.problem.metrics():
            check_goal_names(case, list(declared))
        task.problem.prepare()
        self._warned = False
        self.evaluator = Evaluator(task)
        # The library must be told of the very point that it asked for, never of one moved inside.
        stage_of(self.evaluator).screen = None
        self.start: Floats = task.space.start.copy()
        if case.recipe:
            self.start = task.space.encode(task.recipes()[case.recipe].make(self.evaluator.rng))

    def evaluate(self, points: Floats) -> Scores:
        """Score points of the unit box."""
        scores = self.evaluator.evaluate(points)
        self._warn_of_failure()
        return scores

    def sample(self, point: Floats) -> Local:
        """Score one point, and keep the entries of each list."""
        local = self.evaluator.sample(point)
        self._warn_of_failure()
        return local

    def _warn_of_failure(self) -> None:
        """With no run to hold the cause, a fault in the model would look like a flat objective."""
        state = stage_of(self.evaluator).state
        if state.failures and not self._warned:
            self._warned = True
            warnings.warn(f"a design failed, as others may: {state.first_error}", stacklevel=2)

    def analyse(self, point: ArrayLike) -> Solution:
        """The design at a point of the unit box, in its own units and at full accuracy."""
        task = self.task
        if point is None:
            raise InputError("there is no point to analyse: the search found no feasible design")
        if np.shape(point) != (task.space.size,):
            raise InputError(
                f"a point has {task.space.size} coordinate(s), not the shape {np.shape(point)}:"
                " analyse the rows of a front one at a time"
            )
        point = np.asarray(point, float)
        if not np.isfinite(point).all():
            raise InputError(f"a point must be finite, not {point}")
        analysis = task.problem.analyse(task.space.decode(point))
        solution = judge(task.goal, complete(task.problem, task.space.decode(point)), analysis)
        if ((np.abs(point - 0.5) > 0.5 + _ROUNDING) & ~task.space.periodic).any():
            moved = "the point was moved to the bounds: each coordinate runs from 0 to 1"
            return replace(solution, warnings=(*solution.warnings, moved))
        return solution


class _ScipyFunctions:
    """The objective and the constraints. scipy asks for them apart; one evaluation gives both."""

    def __init__(self, handover: Handover) -> None:
        self._handover = handover
        self._widths: list[int] = []  # for each constraint, the numbers that scipy is given
        remembered = _REMEMBERED_NUMBERS // (handover.task.space.size + 100)
        self._answers = lru_cache(remembered)(self._evaluate)

    def objective(self, point: ArrayLike) -> float:
        return self._answers(np.asarray(point, float).tobytes())[0]

    def excess(self, point: ArrayLike) -> Floats:
        return self._answers(np.asarray(point, float).tobytes())[1].copy()

    def _evaluate(self, key: bytes) -> tuple[float, Floats]:
        if self._handover.task.goal.constraints and max(self._widths, default=2) > 1:
            local = self._handover.sample(np.frombuffer(key))
            scores, excess = local.scores, self._entries(local)
        else:
            scores = self._handover.evaluate(np.frombuffer(key))
            excess = scores.constraints[0]
        return min(float(scores.objectives[0, 0]), _FAILED), np.minimum(excess, _FAILED)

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


class ScipyProblem(dict[str, Any]):
    """The arguments of `scipy.optimize.minimize`; `analyse(x)` gives the design at a point."""

    def __init__(self, handover: Handover) -> None:
        from scipy.optimize import NonlinearConstraint

        functions, size = _ScipyFunctions(handover), handover.task.space.size
        self.analyse = handover.analyse
        super().__init__(fun=functions.objective, x0=handover.start, bounds=[(0.0, 1.0)] * size)
        if handover.task.goal.constraints:
            self["constraints"] = [NonlinearConstraint(functions.excess, -np.inf, 0)]


def to_scipy(
    study: StudySource, problem: str | None = None, *, params: Mapping[str, Any] | None = None
) -> ScipyProblem:
    """A problem as the arguments `fun`, `x0`, `bounds` and any `constraints` of scipy's `minimize`.

    Points lie in the unit box, and an objective to maximise is negated. `analyse(result.x)` gives
    the design in its own units, as a `Solution`.

    Args:
        study: anything that `run` takes. Its goal, bounds, formulas and scenarios all apply.
        problem: the label of one, if the study has several.
        params: override the problem's parameters.
    """
    handover = Handover(study, problem, params)
    if (count := len(handover.task.goal.objectives)) > 1:
        raise InputError(f"scipy handles one objective, and the goal has {count}: use to_pymoo")
    return ScipyProblem(handover)


def to_pymoo(
    study: StudySource, problem: str | None = None, *, params: Mapping[str, Any] | None = None
) -> "PymooProblem":
    """A problem for pymoo's `minimize`, from the same arguments as `to_scipy`.

    Points lie in the unit box, and an objective to maximise is negated. `start` is the starting
    point, and `analyse(result.X)` gives the design in its own units, as a `Solution`.
    """
    from beamsmith.study.pymoo_problem import PymooProblem

    handover = Handover(study, problem, params)
    return PymooProblem(handover.task.goal, handover.evaluate, handover.start, handover.analyse)
