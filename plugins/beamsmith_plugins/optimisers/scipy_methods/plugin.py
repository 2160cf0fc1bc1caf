"""Any method of scipy.optimize, by its name."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from beamsmith import Evaluator, InputError, Optimiser, Task, hookimpl
from beamsmith_plugins.optimisers.scipy_methods import catalogue
from beamsmith_plugins.optimisers.shared.black_box import BlackBox
from beamsmith_plugins.optimisers.shared.library_options import check_value, known_name, try_out

_TRIAL_EVALUATIONS = 60  # past the first iteration of each method (a judgement)


class AnyScipy(BlackBox):
    """Any local or global method of scipy.optimize, with its own options.

    It works in the unit box, so steps and tolerances on the variables are shares of each range.
    Names and options are checked before the run.
    """

    name = "scipy"
    _backends = ("beamsmith_plugins.optimisers.scipy_methods.calls",)

    method: str = "COBYQA"
    """A method of minimize, such as SLSQP, or a global function, such as dual_annealing."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The method's own options, by scipy's names."""
    restarts: bool = True
    """Whether to go on from a random point each time that the method ends."""
    penalty: float = Field(default=10, gt=0)
    """For a method without constraints: the cost of a unit of violation, in first objectives."""

    @field_validator("method")
    @classmethod
    def _known_method(cls, name: str) -> str:
        if name in catalogue.NEED_DERIVATIVES:
            raise InputError(f"{name} needs exact derivatives; lbfgs and minimax use a problem's")
        return known_name("method of scipy", name, catalogue.METHODS)

    @model_validator(mode="after")
    def _usable_options(self) -> Self:
        method = catalogue.METHODS[self.method]
        known = dict.fromkeys(method.numbers.split(), 0) | dict.fromkeys(method.flags.split(), True)
        for name, value in self.options.items():
            if name not in known:
                raise InputError.unknown(f"option of {self.method}", name, known)
            usual = "" if name in catalogue.TEXTS else None if name == "mutation" else known[name]
            check_value(name, value, usual, catalogue.TEXTS, signed=name in catalogue.SIGNED)
            most = catalogue.SIZES.get(name)
            if name.startswith("max") and self.method == "direct":
                most = catalogue.MOST_FOR_DIRECT
            if most and not (isinstance(value, int) and 1 <= value <= most):
                raise InputError(f"{name}: should be a whole number from 1 to {most:,}")
        if self.options and self.method != "brute":
            try_out(self.method, self.search, 1, _TRIAL_EVALUATIONS)
        return self

    def unfit(self, task: Task) -> str | None:
        name, method, size = self.method, catalogue.METHODS[self.method], task.space.size
        if method.most_variables and size > method.most_variables:
            return (
                f"{name} handles up to {method.most_variables:,} variables, and the problem has"
                f" {size:,}"
            )
        if method.differences and task.space.discrete.all():
            return f"{name} follows slopes, and every variable is discrete"
        side = self.options.get("Ns", 2)  # by default, the grid is made to fit the budget
        if name == "brute" and side**size > catalogue.MOST_GRID_POINTS:
            return f"a grid of {side} to the power {size} is too large for brute: lower Ns"
        return None

    def search(self, evaluator: Evaluator) -> None:
        from beamsmith_plugins.optimisers.scipy_methods.calls import Calls

        calls = Calls(evaluator, self.method, self.options, self.penalty)
        if not catalogue.METHODS[self.method].restarts:
            calls.run(evaluator.start)
            return
        for start in evaluator.starts:
            calls.run(start, more_starts=self.restarts)
        while self.restarts:
            calls.run(evaluator.rng.random(evaluator.space.size), more_starts=True)


@hookimpl
def beamsmith_optimisers() -> list[type[Optimiser]]:
    return [AnyScipy]
