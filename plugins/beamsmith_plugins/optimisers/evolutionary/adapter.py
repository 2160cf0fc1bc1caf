"""Runs any of pymoo's algorithms on an evaluator, by ask and tell."""

import warnings
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from beamsmith import Evaluator
from beamsmith_plugins.optimisers.evolutionary.population import first_points, have_converged
from beamsmith_plugins.optimisers.shared.box import Floats, Visited, offsets
from beamsmith_plugins.optimisers.shared.budget import planning_budget
from beamsmith_plugins.optimisers.shared.starts import has_default

_FAILED = 1e30  # finite, since pymoo subtracts scores and squares the differences
_TIE_BREAK = 1e-15  # of a violation, for each evaluation: a few units in the last place
_MOST_IDLE_RESTARTS = 40  # that find no new design, before the search ends (a judgement)
_MOST_MATINGS = 10  # to fill a generation with new discrete designs (a judgement)

_Origin = Literal["sample", "default", "starts"]
"""Of a first population: pymoo's sample, that with the default design in it, or warm starts."""


@dataclass(frozen=True)
class Handling:
    """What an algorithm needs of the adapter.

    Attributes:
        ends: when it starts afresh: once it can breed nothing new; also once its population has
            converged; by its own rule; or after the planned budget, by which it schedules itself.
        constraints: whether it is given any. If so, a failed design is an infeasible one, and
            otherwise only worse than all others, which costs pymoo less time.
        wraps: whether its operators know periodic coordinates. If not, it is given two turns of
            each, so that no optimum lies only on a bound.
        seeded_ties: whether it settles equal violations with the run's generator. Several use an
            unseeded one, so they are never shown two that are equal.
        takes_starts: whether its first population may be replaced by a warm one.
        shrinks: whether that may be short of members, as when few discrete designs are left to
            try. If not, it may evaluate a design twice.
        keeps_default: whether a problem's own default design joins a cold first population.
        rescale: whether to divide each objective by its extent in the first generation, for an
            algorithm that has absolute thresholds.
    """

    ends: Literal["exhausted", "converged", "own rule", "budget"] = "exhausted"
    constraints: bool = True
    wraps: bool = False
    seeded_ties: bool = False
    takes_starts: bool = True
    shrinks: bool = True
    keeps_default: bool = False
    rescale: bool = False


class UnitBox(Problem):
    """The evaluator's box as a problem of pymoo's. Its one constraint is the total violation."""

    def __init__(self, evaluator: Evaluator, handling: Handling) -> None:
        self.space = space = evaluator.space
        margin = 0.5 * space.periodic * (not handling.wraps)
        super().__init__(
            n_var=space.size,
            n_obj=len(evaluator.goal.objectives),
            n_ieq_constr=int(handling.constraints),
            xl=0 - margin,
            xu=1 + margin,
        )
        self._evaluator, self._handling = evaluator, handling
        self._units: Floats | None = None
        self.all_failed = False

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        first = self._evaluator.used
        scores = self._evaluator.evaluate(x)
        objectives, violation = scores.objectives, np.minimum(scores.violation, _FAILED)
        self.all_failed = bool(scores.failed.all())
        if self._handling.rescale and not self.all_failed:
            if self._units is None:
                extent = np.ptp(objectives[~scores.failed], axis=0)
                self._units = np.where(extent > 0, extent, 1)
            objectives = objectives / self._units
        if not self._handling.seeded_ties:
            violation = violation * (1 + _TIE_BREAK * (first + np.arange(len(x))))
        out["F"] = np.where(scores.failed[:, None], _FAILED, objectives)
        if self.n_ieq_constr:
            out["G"] = violation


class Duplicates(DuplicateElimination):
    """pymoo's rule, by hashing: its table of distances grows with the square of the population.

    Where every variable is discrete, a design that the run has evaluated is a duplicate too.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__()
        self._space = space = evaluator.space
        self.evaluated = Visited(space) if space.discrete.all() else None

    def do(self, pop: Population, *others: Population, **kwargs: Any) -> Population:
        if not len(pop):
            return pop
        if self.evaluated:
            keys = self.evaluated.keys(_points(Population.merge(pop, Population(), *others[1:])))
            seen, keys = set(keys[len(pop) :]), keys[: len(pop)]
        else:
            seen = {each.X.tobytes() for other in others for each in other}
            keys = [each.X.tobytes() for each in pop]
        kept = []
        for row, key in enumerate(keys):
            if key not in seen and not (self.evaluated and key in self.evaluated):
                seen.add(key)
                kept.append(row)
        return pop[kept]


def run_pymoo(evaluator: Evaluator, template: Algorithm, handling: Handling) -> None:
    """Run a copy of the algorithm, and another whenever that ends, until the budget is spent."""
    problem, duplicates = UnitBox(evaluator, handling), Duplicates(evaluator)
    origin, idle = _origin(evaluator, handling), 0
    if origin == "default":
        evaluator.note("the problem's default design is the first member of the population")
    if origin == "sample":  # pymoo draws its own first population, but the result must not be worse
        evaluator.evaluate(evaluator.starts)
        if duplicates.evaluated:
            duplicates.evaluated.fresh(evaluator.starts)
    # NSGA-III switches all warnings off for good, and others divide by a zero extent.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning, module=r"pymoo\.")
        while idle < _MOST_IDLE_RESTARTS:
            used = evaluator.used
            algorithm = deepcopy(template)  # its default operators are shared, and hold state
            if handling.shrinks:
                _use_duplicates(algorithm, duplicates)
            _set_up(evaluator, algorithm, problem, handling)
            _converge(evaluator, algorithm, duplicates, handling, origin)
            origin, idle = "sample", idle + 1 if evaluator.used == used else 0
    evaluator.note("stopped early: every design that it could reach had been tried")


def _origin(evaluator: Evaluator, handling: Handling) -> _Origin:
    if evaluator.warm and handling.takes_starts:
        return "starts"
    # Without it, a GA often misses a narrow basin that the designer knew of, such as a resonance.
    return "default" if has_default(evaluator.space) and handling.keeps_default else "sample"


def _use_duplicates(algorithm: Algorithm, duplicates: Duplicates) -> None:
    own = getattr(algorithm, "eliminate_duplicates", None)
    if type(own) is DefaultDuplicateElimination:
        for part in (algorithm, algorithm.initialization, algorithm.mating):
            if getattr(part, "eliminate_duplicates", None) is own:
                part.eliminate_duplicates = duplicates


def _set_up(
    evaluator: Evaluator, algorithm: Algorithm, problem: UnitBox, handling: Handling
) -> None:
    if handling.ends == "budget":
        algorithm.termination = ("n_eval", max(planning_budget(evaluator), 3 * algorithm.pop_size))
    elif handling.ends != "own rule":
        algorithm.termination = NoTermination()
    if evaluator.space.discrete.all() and hasattr(algorithm, "mating"):
        algorithm.mating.n_max_iterations = _MOST_MATINGS
    # numpy takes a generator for a seed, so pymoo draws what it would from the run's seed.
    algorithm.setup(problem, seed=evaluator.rng)
    if "seed" in getattr(algorithm, "options", ()):  # cma would reseed numpy's global generator
        algorithm.options.update(
            seed=np.nan, randn=lambda *shape: evaluator.rng.standard_normal(shape)
        )
    if survival := getattr(algorithm, "survival", None):  # SRES calls it with no generator
        survival.do = partial(survival.do, random_state=evaluator.rng)


def _converge(
    evaluator: Evaluator,
    algorithm: Algorithm,
    duplicates: Duplicates,
    handling: Handling,
    origin: _Origin,
) -> None:
    problem = algorithm.problem
    eliminates = getattr(algorithm, "eliminate_duplicates", None) is duplicates
    asked = _first_population(evaluator, algorithm.ask(), handling, origin)
    if eliminates:
        asked = duplicates.do(asked)
    if not len(asked):
        return
    while True:
        if asked is not None:
            if eliminates and duplicates.evaluated:
                duplicates.evaluated.fresh(_points(asked))
            algorithm.evaluator.eval(problem, asked, algorithm=algorithm)
        if problem.all_failed and not algorithm.is_initialized:  # nothing to follow
            return
        algorithm.tell(infills=asked)
        if not algorithm.has_next():
            return
        if handling.ends == "converged":
            points, objectives, violation = algorithm.pop.get("X", "F", "G")
            if have_converged(evaluator.space, points, objectives, violation):
                return
        asked = algorithm.ask()


def _first_population(
    evaluator: Evaluator, sampled: Population, handling: Handling, origin: _Origin
) -> Population:
    """pymoo's own sample, or as many designs round the starts; within one turn of any circle."""
    space = evaluator.space
    unwrapped = space.periodic * (not handling.wraps)
    if origin == "starts" and len(sampled):
        points = first_points(evaluator, len(sampled))
        near = points[0] + offsets(space, points, points[0])
        sampled.set("X", np.where(unwrapped, near, points))
    elif unwrapped.any() and len(sampled):
        points = _points(sampled)
        sampled.set("X", np.where(unwrapped, (points + 0.5) / 2, points))
    if origin == "default":
        sampled[0].set("X", evaluator.start)
    return sampled


def _points(population: Population) -> Floats:
    return np.array([each.X for each in population])
