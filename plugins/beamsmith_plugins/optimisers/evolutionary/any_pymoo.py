"""Any of pymoo's algorithms, by its class name."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from beamsmith import Evaluator, InputError, Optimiser, Task, hookimpl
from beamsmith_plugins.optimisers.evolutionary import catalogue
from beamsmith_plugins.optimisers.evolutionary.population import reference_directions, too_large
from beamsmith_plugins.optimisers.shared.black_box import BlackBox
from beamsmith_plugins.optimisers.shared.library_options import known_name, try_out

_USUAL_POPULATION = 100  # pymoo's, for most algorithms
_MOST_TRIED = 500  # designs in a generation; a trial of more would be slow (a judgement)
_PER_OBJECTIVE = ("ref_dirs", "ref_points")
_UNSEEDED = "draws random numbers that no seed reaches, so its runs do not repeat"


class AnyPymoo(BlackBox):
    """Any algorithm of pymoo's, with its own options and defaults.

    Names and options are checked before the run. An algorithm that ends before the budget does
    starts afresh.
    """

    name = "pymoo"
    objectives = "any"
    _backends = ("beamsmith_plugins.optimisers.evolutionary.adapter",)

    algorithm: str = "GA"
    """The name of its class in pymoo, such as SMSEMOA, MOEAD, SRES or PatternSearch."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The arguments of that class. An operator is a table: { name = "SBX", eta = 20 }."""

    @field_validator("algorithm")
    @classmethod
    def _known_algorithm(cls, name: str) -> str:
        if name in catalogue.LEFT_OUT:
            raise InputError(f"{name} is not offered: {catalogue.LEFT_OUT[name]}")
        return known_name("algorithm of pymoo", name, catalogue.ALGORITHMS)

    @model_validator(mode="after")
    def _usable_options(self) -> Self:
        if self.options or self.algorithm != "GA":  # the default needs no import of pymoo
            catalogue.arguments(catalogue.algorithm_class(self.algorithm), self.options)
        both = {"ref_dirs", "pop_size"} <= self.options.keys()
        if both and self.algorithm in catalogue.ONE_DESIGN_PER_DIRECTION:
            raise InputError(f"{self.algorithm} has a design for each of ref_dirs: omit pop_size")
        count = catalogue.largest_count(self.options)
        if self.options and count <= _MOST_TRIED:
            several = catalogue.ALGORITHMS[self.algorithm].several
            objectives = self._objectives_given() or 1 + several
            evaluations = 2 * (count or _USUAL_POPULATION) + 2
            try_out(self.algorithm, self.search, objectives, evaluations)
        return self

    def _objectives_given(self) -> int | None:
        """The number of objectives, if an option has an entry for each."""
        for name in _PER_OBJECTIVE:
            match self.options.get(name):
                case None:
                    continue
                case [[*row], *_]:
                    return len(row)
            raise InputError(f"{name}: should be a list of lists, each with an entry per objective")
        return None

    def prepare(self) -> None:
        super().prepare()
        catalogue.algorithm_class(self.algorithm)

    def unfit(self, task: Task) -> str | None:
        name, entry = self.algorithm, catalogue.ALGORITHMS[self.algorithm]
        count = len(task.goal.objectives)
        if entry.several != (count > 1):
            needs = "needs several objectives" if entry.several else "handles one objective"
            return f"{name} {needs}, and the goal has {count}"
        if (given := self._objectives_given()) not in (None, count):
            return f"the options of {name} are for {given} objectives, and the goal has {count}"
        if task.goal.constraints and not entry.constraints:
            return f"{name} takes no constraints, and the goal has some"
        if task.costly and name in catalogue.UNSEEDED:
            return f"{name} {_UNSEEDED}, and a costly run could not be resumed"
        members = catalogue.largest_count(self.options) or _USUAL_POPULATION
        return too_large(name, members, task, pairwise=True)

    def search(self, evaluator: Evaluator) -> None:
        from beamsmith_plugins.optimisers.evolutionary.adapter import Handling, run_pymoo

        entry = catalogue.ALGORITHMS[self.algorithm]
        handling = Handling(
            entry.ends,
            entry.constraints,
            seeded_ties=entry.seeded_ties,
            takes_starts=entry.takes_starts,
            shrinks=entry.shrinks,
        )
        if self.algorithm in catalogue.UNSEEDED:
            evaluator.note(f"pymoo's {self.algorithm} {_UNSEEDED}")
        run_pymoo(evaluator, self._algorithm(len(evaluator.goal.objectives)), handling)

    def _algorithm(self, objectives: int) -> Any:
        cls = catalogue.algorithm_class(self.algorithm)
        given = catalogue.arguments(cls, self.options)
        if "ref_dirs" in catalogue.options_of(cls) and not given.keys() & set(_PER_OBJECTIVE):
            most = given.get("pop_size", _USUAL_POPULATION)
            given["ref_dirs"] = reference_directions(objectives, most)
        if self.algorithm in catalogue.ONE_DESIGN_PER_DIRECTION:
            given.pop("pop_size", None)
        return cls(**given)


@hookimpl
def beamsmith_optimisers() -> list[type[Optimiser]]:
    return [AnyPymoo]
