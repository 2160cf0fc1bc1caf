"""What `to_pymoo` gives. It has a module of its own, since pymoo is slow to import."""

from collections.abc import Callable
from typing import Any, Self

from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from beamsmith.common.arrays import Floats
from beamsmith.contracts.evaluation.scores import Scores
from beamsmith.contracts.goal import Goal
from beamsmith.contracts.records import Solution


class PymooProblem(Problem):
    """A problem over the unit box. Every number of a failed design is infinite."""

    def __init__(
        self,
        goal: Goal,
        score: Callable[[Floats], Scores],
        start: Floats,
        analyse: Callable[[ArrayLike], Solution],
    ) -> None:
        super().__init__(
            n_var=len(start),
            n_obj=len(goal.objectives),
            n_ieq_constr=len(goal.constraints),
            xl=0.0,
            xu=1.0,
        )
        self._score, self.start, self.analyse = score, start, analyse

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self._score(x)
        out["F"] = scores.objectives
        if self.n_ieq_constr:
            out["G"] = scores.constraints

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # pymoo's history would copy the model and its tables in each generation
