"""`auto` beside its peers on BBOB (Hansen et al., 2009), which gives no derivatives.

    python tests/benchmarks/bench_bbob.py [SUITE ...] [--instances 1 2 ...] [--functions 1 2 ...]

A run's score is the share of 51 targets, from 100 to 1e-8 above the optimum, that it reaches.
With noise or rounding, the true value of the design that seemed best is scored.
Instances 1 to 5 are for reporting; the constants of `auto` were chosen on those from 71 up.
"""

import argparse
import warnings
import zlib
from contextlib import suppress
from dataclasses import replace
from itertools import product

import cma
import cocoex
import numpy as np
from harness import attempt, heading, main, pick, row, timed, verdict
from scipy.optimize import minimize

from beamsmith import Evaluator, Goal, Problem, Real, Task

TARGETS = np.logspace(2, -8, 51)
BOUND = 5


class Spent(BaseException):
    pass


class Function:
    """One instance. It keeps its own count, and the true value of the design that seemed best."""

    def __init__(self, number, size, instance, budget, flaw):
        self.bare = cocoex.BareProblem("bbob", number, size, instance)
        self.size, self.left, self.flaw, self.best = size, budget, flaw, (np.inf, np.inf)

    def __call__(self, x):
        if not self.left:
            raise Spent
        value = self.bare(np.asarray(x, float))
        seen = self.flaw(value) if self.flaw else value
        self.left -= 1
        if seen < self.best[0]:
            self.best = seen, value
        return seen

    def score(self):
        return np.mean(self.best[1] - self.bare.best_value() <= TARGETS)


def noisy(share):
    """Noise that repeats for a design, as that of a mesh does."""
    return lambda value: value * (1 + share * (zlib.crc32(np.float64(value)) / 2**31 - 1))


def rounded(digits):
    return lambda value: float(f"{value:.{digits}g}")


def auto(function, seed, costly=False):
    class Bbob(Problem):
        name = "bbob"

        def variables(self):
            return [Real("x", -BOUND, BOUND, size=function.size)]

        def goal(self):
            return Goal(minimise="f")

        def evaluate(self, x):
            return {"f": np.array([function(row) for row in x["x"]])}

    task = replace(Task.of(Bbob()), costly=costly)
    Evaluator(task, evaluations=function.left, seed=seed).run(task.optimiser("auto"))


def costly_auto(function, seed):
    auto(function, seed, costly=True)


def from_many_starts(method, **options):
    def search(function, seed):
        rng, start = np.random.default_rng(seed), np.zeros(function.size)
        while True:
            bounds = [(-BOUND, BOUND)] * function.size
            minimize(function, start, method=method, bounds=bounds, options=options)
            start = rng.uniform(-4, 4, function.size)

    return search


def cma_es(bipop):
    def search(function, seed):
        rng = np.random.default_rng(seed)
        options = {"bounds": [-BOUND, BOUND], "seed": seed, "verbose": -9}
        while True:
            start = lambda: rng.uniform(-4, 4, function.size)  # noqa: E731
            cma.fmin2(function, start, 2, options, restarts=9, bipop=bipop)

    return search


def l_shade(function, seed, members=5):
    """Tanabe and Fukunaga (2014), but for their 18 members a variable: too many here."""
    rng, size, budget = np.random.default_rng(seed), function.size, function.left
    points = rng.uniform(-BOUND, BOUND, (members * size, size))
    values, archive = np.array([function(each) for each in points]), np.empty((0, size))
    memory, slot = np.full((6, 2), 0.5), 0
    while True:
        count, order = len(points), np.argsort(values)
        means = memory[rng.integers(6, size=count)]
        rates, steps = rng.normal(means[:, 1], 0.1).clip(0, 1), np.zeros(count)
        while (again := steps <= 0).any():
            steps[again] = np.minimum(means[again, 0] + 0.1 * rng.standard_cauchy(again.sum()), 1)
        elite = points[order[rng.integers(max(2, round(0.11 * count)), size=count)]]
        first = points[(np.arange(count) + rng.integers(1, count, size=count)) % count]
        second = rng.choice(np.vstack([points, archive]), count)
        donors = points + steps[:, None] * (elite - points + first - second)
        donors = np.where(np.abs(donors) > BOUND, (points + BOUND * np.sign(donors)) / 2, donors)
        crossed = rng.random(points.shape) < rates[:, None]
        crossed[np.arange(count), rng.integers(size, size=count)] = True
        trials = np.where(crossed, donors, points)
        gains = values - (found := np.array([function(each) for each in trials]))
        if (won := gains > 0).any():
            tried = np.column_stack([steps, rates])[won]
            memory[slot] = gains[won] @ tried**2 / np.maximum(gains[won] @ tried, 1e-300)
            archive, slot = np.vstack([archive, points[won]]), (slot + 1) % 6
        points[gains >= 0], values[gains >= 0] = trials[gains >= 0], found[gains >= 0]
        kept = np.argsort(values)[: round(4 + (members * size - 4) * function.left / budget)]
        points, values = points[kept], values[kept]
        archive = rng.permutation(archive)[: round(2.6 * len(kept))]


PEERS = {
    "L-SHADE": l_shade,
    "SLSQP from many starts": from_many_starts("SLSQP", ftol=1e-11, maxiter=1000),
    "BIPOP-CMA-ES": cma_es(bipop=True),
    "IPOP-CMA-ES": cma_es(bipop=False),
}
FLAWED = {"`auto`": auto, "IPOP-CMA-ES": PEERS["IPOP-CMA-ES"]}
COSTLY = {"`auto`": costly_auto, "COBYQA": from_many_starts("COBYQA", scale=True)}
# The variables, evaluations, flaw and optimisers, and the score that `auto` must reach as well as
# being above each peer. With noise or rounding there is no target.
SUITES = {
    "small": (5, 2500, None, {"`auto`": auto} | PEERS, 0.61),
    "large": (10, 5000, None, {"`auto`": auto} | PEERS, 0),
    "costly": (10, 150, None, COSTLY, 0),
    "noise-1e-7": (5, 1500, noisy(1e-7), FLAWED, None),
    "noise-1e-4": (5, 1500, noisy(1e-4), FLAWED, None),
    "8-digits": (5, 1500, rounded(8), FLAWED, None),
    "5-digits": (5, 1500, rounded(5), FLAWED, None),
}
COLUMNS = ["`auto`", *PEERS, "COBYQA"]


def mean_score(search, size, evaluations, flaw, cases):
    """The mean over the functions and instances, and the CPU time of an evaluation in ms."""

    def score(number, instance):
        function = Function(number, size, instance, evaluations, flaw)
        with suppress(Spent), warnings.catch_warnings(action="ignore"):
            search(function, 100 * instance + number)
        return function.score()

    mean, seconds = timed(lambda: np.mean([score(*case) for case in cases]))
    return mean, 1e3 * seconds / len(cases) / evaluations


def suite(name, cases, costs):
    size, evaluations, flaw, searches, least = SUITES[name]
    found = {}
    for label, search in searches.items():
        found[label], costs[name, label] = mean_score(search, size, evaluations, flaw, cases)
    own, *peers = found.values()
    met = "" if least is None else verdict(own >= least and own > max(peers))
    cells = (f"{found[label]:.3f}" if label in found else "" for label in COLUMNS)
    row(name, size, evaluations, *cells, met)


def suites():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=list(SUITES), metavar="SUITE")
    parser.add_argument("--instances", type=int, nargs="+", default=pick(range(1, 6), [1]))
    parser.add_argument("--functions", type=int, nargs="+", default=range(1, 25, pick(1, 6)))
    options, costs = parser.parse_args(), {}
    heading(
        f"The share of targets, on {len(options.functions)} functions and instances"
        f" {list(options.instances)}. In the first three suites `auto` must be above each peer,"
        " and in the first it must reach 0.61.",
        " | ".join(["Suite", "Variables", "Evaluations", *COLUMNS, "Verdict"]),
    )
    for name in options.suites:
        attempt(suite, name, list(product(options.functions, options.instances)), costs)
    heading(
        "CPU ms for an evaluation. In the first suite the target for `auto` is 0.4.",
        " | ".join(["Suite", *COLUMNS, "Verdict"]),
    )
    for name in options.suites:
        cells = (f"{costs[name, each]:.3f}" if (name, each) in costs else "" for each in COLUMNS)
        row(name, *cells, verdict(costs[name, "`auto`"] <= 0.4) if name == "small" else "")


if __name__ == "__main__":
    main(suites)
