"""`auto` on pymoo's test problems, which give no derivatives: constrained ones, and fronts.

    python tests/benchmarks/bench_pymoo_suites.py [constrained] [fronts] [--seeds 0 1 ...]

Seeds from 0 are for reporting; the constants of `auto` were chosen on those from 100 up.
"""

import argparse

import moocore
import numpy as np
from harness import attempt, budget, heading, main, row, seeds, verdict
from pymoo.problems import get_problem

from beamsmith import Evaluator, Goal, Problem, Real, Task

CONSTRAINED = [f"g{number}" for number in range(1, 25)]
FRONTS = {
    **{f"zdt{number}": {} for number in (1, 2, 3, 4, 6)},
    **{f"dtlz{number}": {} for number in (2, 4, 7)},
    **{f"wfg{number}": {"n_var": 10, "n_obj": 2} for number in (1, 2, 4, 6, 9)},
    "osy": {},
    "tnk": {},
}
EQUAL_WITHIN = 1e-4  # as in the definition of the g problems (Liang et al., 2006)


def solve(source, optimiser, evaluations, seed):
    objectives = [f"f{number}" for number in range(source.n_obj)]
    limits = [f"g{number}" for number in range(source.n_ieq_constr + 2 * source.n_eq_constr)]

    class Wrapped(Problem):
        name = "pymoo"

        def variables(self):
            return [
                Real(f"x{n}", *ends) for n, ends in enumerate(zip(*source.bounds(), strict=True))
            ]

        def goal(self):
            return Goal(minimise=objectives, require=[f"{name} <= 0" for name in limits])

        def evaluate(self, x):
            points = np.column_stack([x[f"x{n}"] for n in range(source.n_var)])
            with np.errstate(all="ignore"):
                f, g, h = source.evaluate(points, return_values_of=["F", "G", "H"])
            columns = np.hstack([f, g, h - EQUAL_WITHIN, -h - EQUAL_WITHIN]).T
            return dict(zip(objectives + limits, columns, strict=True))

    task = Task.of(Wrapped())
    evaluator = Evaluator(task, evaluations=budget(evaluations), seed=seed)
    evaluator.run(task.optimiser(optimiser))
    return evaluator


def is_solved(name, seed):
    """Whether 1500 evaluations give a feasible design within 0.1 % of the best known."""
    source = get_problem(name)
    best, known = solve(source, "auto", 1500, seed).best, source.pareto_front().min()
    return bool(best and best.feasible and best.objectives[0] <= known + 1e-3 * max(abs(known), 1))


def front_of(name, optimiser, seed):
    evaluator = solve(get_problem(name, **FRONTS[name]), optimiser, 5000, seed)
    return np.array([each.objectives for each in evaluator.front])


def mean_hypervolumes(*groups):
    """For each group of fronts. The scale is the joint front's extent, with a margin of a tenth."""
    joint = moocore.filter_dominated(np.vstack([front for group in groups for front in group]))
    low, extent = joint.min(axis=0), 1.1 * np.ptp(joint, axis=0)
    return [
        np.mean([moocore.hypervolume((front - low) / extent, ref=1) for front in group])
        for group in groups
    ]


def constrained(chosen_seeds):
    heading(
        f"The g problems, with {budget(1500)} evaluations. The target is to solve 20.",
        "Seed | Solved | Not solved | Verdict",
    )
    for seed in chosen_seeds:
        missed = [name for name in CONSTRAINED if not is_solved(name, seed)]
        count = len(CONSTRAINED) - len(missed)
        row(seed, f"{count} of {len(CONSTRAINED)}", ", ".join(missed), verdict(count >= 20))


def fronts(chosen_seeds):
    heading(
        f"Mean hypervolumes of {len(chosen_seeds)} seed(s), with {budget(5000)} evaluations."
        " The target is never to be 1 % behind `nsga2`, and to be ahead on average.",
        "Problem | `auto` | `nsga2` | Verdict",
    )
    found = []
    for name in FRONTS:
        groups = (
            [front_of(name, each, seed) for seed in chosen_seeds] for each in ("auto", "nsga2")
        )
        own, peer = mean_hypervolumes(*groups)
        row(name.upper(), f"{own:.3f}", f"{peer:.3f}", verdict(own >= 0.99 * peer))
        found.append((own, peer))
    own, peer = np.mean(found, axis=0)
    row("Mean of all", f"{own:.3f}", f"{peer:.3f}", verdict(own > peer))


def suites():
    known = {"constrained": constrained, "fronts": fronts}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=list(known), metavar="SUITE")
    parser.add_argument("--seeds", type=int, nargs="+", default=seeds(3))
    options = parser.parse_args()
    for name in options.suites:
        attempt(known[name], options.seeds)


if __name__ == "__main__":
    main(suites)
