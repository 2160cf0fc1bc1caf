"""The CPU time that `auto` takes to reach the median result of pymoo's GA, left at its defaults.

Both are judged by the search model, through the same evaluator.
"""

import time
from functools import partial

import numpy as np
from harness import attempt, budget, chosen, figure, heading, main, row, seeds, timed, verdict
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from beamsmith import Evaluator
from beamsmith.study.reading import read_study
from beamsmith.study.single import one_case
from support.lineup import lineup

EVALUATIONS = budget(20_000)
# A run of the GA on these takes a minute or two, so they have one seed.
SLOW = {"trough", "beacon", "slot", "yagi"}


class Model(Problem):
    def __init__(self, evaluator):
        size, constraints = evaluator.space.size, len(evaluator.goal.constraints)
        super().__init__(n_var=size, n_ieq_constr=constraints, xl=0, xu=1)
        self.score = evaluator.evaluate

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"], _ = self.score(x)


def reached(evaluator):
    best = evaluator.best
    return best.objectives[0] if best and best.feasible else np.inf


def ga(task, seed):
    evaluator = Evaluator(task, evaluations=EVALUATIONS)
    search = partial(minimize, algorithm=GA(), termination=("n_eval", EVALUATIONS), seed=seed)
    _, seconds = timed(lambda: evaluator.run(lambda stage: search(Model(stage))))
    return reached(evaluator), seconds


class Reached(BaseException):
    pass


def auto(task, seed, target):
    """Seconds until the target is met, within the problem's default budget."""
    evaluator = Evaluator(task, evaluations=budget(task.problem.budget()), seed=seed)
    archive = evaluator._stage.archive
    improve = archive._improve

    def stop_at_target(best):
        improve(best)
        if best.feasible and best.objectives[0] <= target:
            raise Reached

    archive._improve = stop_at_target
    optimiser = task.optimiser("auto")
    optimiser.prepare()
    start = time.process_time()
    try:
        evaluator.run(optimiser)
    except Reached:
        return time.process_time() - start
    return np.inf


def compare(label, table):
    task = one_case(read_study({"problem": table}), {}, None, {}).task
    task.problem.prepare()
    chosen_seeds = seeds(1 if label in SLOW else 3)
    target, seconds = np.median([ga(task, seed) for seed in chosen_seeds], axis=0)
    own = np.median([auto(task, seed, target) for seed in chosen_seeds])
    result, ratio = figure(task.goal.objectives[0].sign * target), own / seconds
    times = f"{seconds:.1f}", f"{own:.3f}", f"{ratio:.2g}"
    row(label, result, *times, len(chosen_seeds), verdict(ratio <= 0.1))


def problems():
    heading(
        f"Medians. The GA has {EVALUATIONS} evaluations. The target is a ratio of a tenth.",
        "Problem | GA's result | GA, s | `auto` to reach it, s | Ratio | Seeds | Verdict",
    )
    for label, table in chosen(lineup()).items():
        attempt(compare, label, table)


if __name__ == "__main__":
    main(problems)
