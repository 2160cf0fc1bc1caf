"""Test functions with known optima, which keep every point that they are asked about."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import PrivateAttr

from beamsmith import Evaluator, Goal, Problem, Real, Task
from beamsmith_plugins.optimisers.evolutionary import catalogue


class Landscape(Problem):
    name = "landscape"
    function: Callable[..., Any]
    free: list[Any]
    aim: Any
    _batches: list = PrivateAttr(default_factory=list)

    def variables(self):
        return self.free

    def goal(self):
        return self.aim

    def evaluate(self, x):
        self._batches.append(x)
        found = self.function(**x)
        return found if isinstance(found, dict) else {"f": found}

    def seen(self, name="x"):
        return np.concatenate([batch[name] for batch in self._batches])

    def batch_sizes(self):
        return [batch.size for batch in self._batches]


def landscape(function, *variables, minimise="f", require=()):
    variables = list(variables) or [Real("x", -5, 5, size=4)]
    return Landscape(
        function=function, free=variables, aim=Goal(minimise=minimise, require=require)
    )


def sphere(x):
    return ((x - 1) ** 2).sum(axis=1)


def solve(name, problem, evaluations, *, seed=0, starts=None, **params):
    """The evaluator after a run of the named optimiser."""
    task = Task.of(problem)
    optimiser = task.optimiser(name, params)
    assert task.refuses(optimiser) is None
    evaluator = Evaluator(task, evaluations=evaluations, seed=seed)
    evaluator.run(optimiser, starts=starts)
    return evaluator


def best_of(evaluator):
    return evaluator.best.objectives[0]


def design_of(evaluator):
    return evaluator.space.decode(evaluator.best.point)


def small_population(algorithm):
    """The options that give one of pymoo's algorithms about 12 members."""
    special = {
        "BRKGA": {"n_elites": 3, "n_offsprings": 8, "n_mutants": 2},
        "RNSGA2": {"ref_points": [[1, 1]], "pop_size": 12},
        "RNSGA3": {"ref_points": [[1, 1]], "pop_per_ref_point": 10},
    }
    known = catalogue.options_of(catalogue.algorithm_class(algorithm))
    return special.get(algorithm, {"pop_size": 12} if "pop_size" in known else {})
