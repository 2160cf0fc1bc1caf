"""How often the optimisers reach each target, by the final analysis, on the shipped studies.

    python tests/benchmarks/bench_targets.py [CASE ...]

A CASE is any part of a case's name.
"""

import multiprocessing
import resource
import tomllib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from harness import (
    attempt,
    chosen,
    figure,
    heading,
    main,
    reaching,
    resident_mb,
    row,
    seeds,
    solved,
    worst,
)

from beamsmith import Goal, Task
from beamsmith_problems.flat_top import FlatTopArray
from support.lineup import CONFIGS, from_example


def objective(results, run):
    """The objective, or on a front its hypervolume."""
    return results.score(run)


def worst_gap_db(results, run):
    """How far the flat top's front lies above the proven limit; None if it spans too little."""
    problem, gaps = FlatTopArray(vary="complex"), []
    ripples = [each["pass_ripple_db"] for each in run.front]
    if min(ripples) > 0.25 or max(ripples) < 2.99:
        return None
    for point, ripple in zip(run.front, ripples, strict=True):
        goal = Goal(minimise="stop_level_db", require=f"pass_ripple_db <= {max(ripple, 1e-9)}")
        limit = problem.analyse(Task.of(problem, goal).recipes()["convex"].make(None))
        gaps.append(point["stop_level_db"] - limit.metrics["stop_level_db"])
    return max(gaps)


@dataclass(frozen=True)
class Case:
    """A study's first problem, with `params` laid over its own, and one optimiser."""

    study: str
    target: str
    params: dict = field(default_factory=dict)
    optimiser: dict = field(default_factory=lambda: {"use": "auto"})
    evaluations: int | None = None
    measure: Callable = objective
    seed_count: int = 10

    def run(self, seed):
        shipped = tomllib.loads((CONFIGS / f"{self.study}.toml").read_text("utf-8"))
        problem = from_example(self.study)
        problem.pop("sweep", None)
        problem["params"] |= self.params
        study = {"problem": [problem], "optimiser": [self.optimiser]}
        if "budget" in shipped:
            study["budget"] = shipped["budget"]
        return solved(study, self.evaluations, seeds=[seed])


BY_SEARCH = {"use": "minimax", "params": {"recipes": False}}
PROJECTION = {"use": "fourier-projection"}
COMPLEX = {"vary": "complex"}
CASES = {
    "Flat top, symmetric, dB": Case("flat-top", "≤ -26.83"),
    "Flat top, complex, dB": Case("flat-top", "≤ -29.76", COMPLEX),
    "Cosecant, `mask_error`": Case("cosecant", "≤ 0.00135"),
    "`dolph-20`, dB": Case("dolph-20", "≤ -33.20"),
    "`positions-10`, dB": Case("positions-10", "≤ -19.69"),
    "`positions-16`, dB": Case("positions-16", "≤ -22.95"),
    "`positions-32`, dB": Case("positions-32", "≤ -22.60"),
    "`thinned-200`, dB": Case("thinned-200", "≤ -23.2"),
    "`phase-only-1024`, dB": Case("phase-only-1024", "≤ -23.8"),
    "`phase-only-4096`, dB": Case("phase-only-4096", "≤ -24.0"),
    "Widened beam, `power`": Case("phase-only-widened", "≤ 0.0146"),
    "Four beams, the weakest, dB": Case("phase-only-four-beams", "≥ -6.45"),
    "Trough, beamwidth error, °": Case("trough", "≤ 0.70", evaluations=2000),
    "Polyline, the same": Case("trough", "≤ 0.60", {"profile": "polyline"}, evaluations=20_000),
    "Slot, `mean_gamma`": Case("slot", "≤ 0.1555", evaluations=1500),
    "Flat-top front, worst gap, dB": Case("flat-top-trade-off", "≤ 0.3", measure=worst_gap_db),
    "Slot front, hypervolume": Case("slot-trade-off", "≥ 1.46", evaluations=10_000),
    "Europe, edge of coverage, dBi": Case("contour-europe", "≥ 32.4", seed_count=1),
    "Europe with isolation, dBi": Case("contour-isolation", "≥ 32.1", seed_count=1),
    "Europe, 200 wavelengths, dBi": Case("contour-large", "≥ 34.1", seed_count=1),
    "Double-cosecant beam, dBi": Case("contour-cosecant", "≥ 33.7", seed_count=1),
    "Flat top, symmetric, `minimax` with no recipes": Case("flat-top", "≤ -26.83", {}, BY_SEARCH),
    "Flat top, complex, `minimax` with no recipes": Case(
        "flat-top", "≤ -29.76", COMPLEX, BY_SEARCH
    ),
    "Cosecant, `fourier-projection`": Case("cosecant", "≤ 0.0022", optimiser=PROJECTION),
    "Europe, `fourier-projection`, dBi": Case("contour-europe", "≥ 32.0", optimiser=PROJECTION),
}


def measure(name):
    """A case's row. It runs in a new process, so that the peak memory is its own."""
    case, found = CASES[name], []
    relation, bound = case.target.split()
    sign = 1 if relation == "≤" else -1
    for seed in seeds(case.seed_count):
        results, seconds = case.run(seed)
        megabytes = resident_mb(resource.getrusage(resource.RUSAGE_SELF))
        [run] = results
        if run.status == "failed":
            raise RuntimeError(f"{run.name}: {run.reason}")
        value = case.measure(results, run) if run.feasible else None
        found.append(
            (sign * np.inf if value is None else value, run.evaluations, seconds, megabytes)
        )
    values, spent, seconds, megabytes = np.transpose(found)
    count, met = reaching(sign * values <= sign * float(bound))
    figures = figure(np.median(values)), figure(worst(values, sign)), f"{spent.max():.0f}"
    return (
        name,
        case.target,
        count,
        *figures,
        f"{np.median(seconds):.1f}",
        f"{megabytes[0]:.0f}",
        met,
    )


def case_row(name):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        row(*pool.submit(measure, name).result())


def cases():
    heading(
        "With `auto`, unless another optimiser is named. A target is met if every seed reaches it."
        " With one seed, the time includes about 1.5 s of imports.",
        "Case | Target | Seeds that reach it | Median | Worst | Evaluations | CPU s"
        " | Peak MB | Verdict",
    )
    for name in chosen(CASES):
        attempt(case_row, name)


if __name__ == "__main__":
    main(cases)
