"""The cost per evaluation of a trivial problem: a whole recorded run, beside the bare backend."""

import numpy as np
from harness import heading, main, pick, row, timed, verdict
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import minimize

import beamsmith
from beamsmith import Goal, Problem, Real

SIZE = 10
EVALUATIONS = pick(20_000, 2000)
REPEATS = 3
PYMOO_POPULATION = 100  # its default, so that both do the same work


def distance(x, centre):
    return ((x - centre) ** 2).sum(axis=-1)


class Trivial(Problem):
    name = "trivial"
    objectives: int = 1

    def variables(self):
        return [Real("x", -5, 5, size=SIZE)]

    def goal(self):
        return Goal(minimise=["f1", "f2"][: self.objectives])

    def evaluate(self, x):
        return {f"f{k}": distance(x["x"], k) for k in range(1, self.objectives + 1)}


class BareTrivial(PymooProblem):
    def __init__(self, objectives):
        super().__init__(n_var=SIZE, n_obj=objectives, xl=-5, xu=5)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.column_stack([distance(x, k) for k in range(1, self.n_obj + 1)])


def ours(optimiser, objectives):
    params = {} if optimiser == "nelder-mead" else {"population": PYMOO_POPULATION}
    study = {
        "problem": {"use": Trivial(objectives=objectives)},
        "optimiser": {"use": optimiser, "params": params},
    }
    results = beamsmith.run(study, evaluations=EVALUATIONS, jobs=0)
    return results.best().evaluations


def bare_pymoo(algorithm, objectives):
    result = pymoo_minimize(BareTrivial(objectives), algorithm(), ("n_eval", EVALUATIONS), seed=0)
    return result.algorithm.evaluator.n_eval


def bare_scipy():
    rng, calls = np.random.default_rng(0), 0
    while calls < EVALUATIONS:
        calls += minimize(distance, rng.uniform(-5, 5, SIZE), (1,), method="Nelder-Mead").nfev
    return calls


def microseconds(work):
    evaluations, seconds = timed(work)
    return 1e6 * seconds / evaluations


def optimisers():
    pairs = [
        ("ga", 1, "pymoo GA", lambda: bare_pymoo(GA, 1), 1.3),
        ("nsga2", 2, "pymoo NSGA2", lambda: bare_pymoo(NSGA2, 2), 1.3),
        ("nelder-mead", 1, "scipy Nelder-Mead", bare_scipy, 3),
    ]
    heading(
        f"CPU time each: {SIZE} variables, {EVALUATIONS} evaluations, best of {REPEATS}.",
        "Optimiser | µs, recorded | Peer, with its defaults | µs, bare | Ratio | Target | Verdict",
    )
    for name, objectives, peer, bare, target in pairs:
        own, other = np.min(
            [
                (microseconds(lambda n=name, o=objectives: ours(n, o)), microseconds(bare))
                for _ in range(REPEATS)
            ],
            axis=0,
        )
        figures = f"{own:.1f}", peer, f"{other:.1f}", f"{own / other:.2f}"
        row(f"`{name}`", *figures, target, verdict(own <= target * other))


if __name__ == "__main__":
    main(optimisers)
