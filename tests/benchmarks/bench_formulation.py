"""The shipped jobs with formulas, variable forms, scenarios and yield, and what scenarios cost."""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
from harness import (
    attempt,
    figure,
    heading,
    main,
    pick,
    reaching,
    row,
    scores,
    seeds,
    solved,
    timed,
    traced,
    verdict,
)

import beamsmith
from beamsmith import Evaluator
from beamsmith.study.examples import examples
from support.jobs import task_of

SEEDS = seeds(5)
# Each job's target, which the objective must reach in a feasible design.
TARGETS = {
    "contour-band": 31.8,
    "array-scan": -30.9,
    "thinned-scan": -14.8,
    "flat-top-weighted": -34.8,
    "equality": 1.051,
    "array-steps": -34.1,
}
CASES = {
    "array": ({"elements": [12, 12], "main_lobe_u": 0.24}, "steer_deg", lambda k: [20, 3.6 * k]),
    "trough-reflector": ({}, "hpbw_target_deg", lambda k: 60 + k / 10),
}


def job(name, target, note=""):
    results, seconds = solved(name, seeds=SEEDS)
    found, sign = scores(results)
    count, met = reaching(sign * found <= sign * target)
    row(
        f"`{name}`{note}",
        target,
        count,
        figure(np.median(found)),
        f"{seconds / len(SEEDS):.0f}",
        met,
    )


def variant(name, change):
    """A shipped study as a table, with its problem changed."""
    path = examples()[name]
    study = tomllib.loads(path.read_text("utf-8"))
    [problem] = study["problem"]
    if "deck" in problem["params"]:
        problem["params"]["deck"] = str(path.parent / problem["params"]["deck"])
    change(problem)
    return study


def reference(study):
    [score], _ = scores(solved(study, seeds=1)[0])
    return score


def fan_dipole():
    """In whole millimetres and a stock tube, within 2 % of the optimum with no steps."""

    def continuous(problem):
        for name, form in problem["variables"].items():
            ends = form.get("values") or [form["low"], form["high"]]
            problem["variables"][name] = [min(ends), max(ends)]

    vswr = reference(variant("fan-dipole", continuous))
    job("fan-dipole", round(1.02 * vswr, 4), f"; {vswr:.4g} with no steps")


def trough_yield():
    """The yield on trials that the run never drew, and what the margins cost."""
    nominal = reference(variant("trough-yield", lambda p: [p.pop("errors"), p.pop("min_yield")]))
    found = []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            results, seconds = solved("trough-yield", output=Path(folder, "a.h5"), seeds=[seed])
            fresh = beamsmith.analyse_tolerance(results, seed=1000 + seed, store=False, jobs=0)
        found.append((fresh.yield_share, scores(results)[0][0], seconds))
    count, met = reaching([share >= 0.95 and error < nominal + 0.1 for share, error, _ in found])
    share, error, seconds = np.median(found, axis=0)
    row(
        f"`trough-yield`; a beamwidth error of {nominal:.3f}° with no errors",
        "a yield of 95 % on fresh trials, for under 0.1° more",
        count,
        f"{share:.1%} and {error:.3f}°",
        f"{seconds:.0f}",
        met,
    )


def jobs():
    heading(
        f"{len(SEEDS)} seed(s). A target is met if every seed reaches it.",
        "Study | Target | Seeds that reach it | Median | CPU s | Verdict",
    )
    for name, target in TARGETS.items():
        attempt(job, name, target)
    attempt(fan_dipole)
    attempt(trough_yield)


def step(evaluator):
    """One design with its gradient."""
    local = evaluator.sample(evaluator.rng.uniform(0.4, 0.6, evaluator.space.size))
    if local.has_gradient:
        evaluator.gradient(local, np.ones(len(local.rows)))
    return evaluator


def step_seconds(evaluator):
    return timed(lambda: step(evaluator))[1]


def set_up(use, keys):
    """An evaluator that has built its tables, and the peak memory that this took."""
    return traced(lambda: step(Evaluator(task_of(use, **keys))))


def scenarios():
    """K scenarios against K plain problems, one for each case, timed in turn."""
    heading(
        "The cost of K scenarios, divided by that of K problems. The target is 1.2.",
        "Problem | K | Time | Memory | Verdict",
    )
    for use, (params, name, value) in CASES.items():
        set_up(use, {"params": params})  # imports
        for count in pick((2, 10, 100), (2, 10)):
            values = [value(k + 1) for k in range(count)]
            plain = [set_up(use, {"params": params | {name: each}}) for each in values]
            whole, peak = set_up(use, {"params": params, "scenario": {"sweep": {name: values}}})
            ratio = np.median(
                [
                    step_seconds(whole) / sum(step_seconds(each) for each, _ in plain)
                    for _ in range(3 + 60 // count)
                ]
            )
            memory = peak / sum(each for _, each in plain)
            row(
                f"`{use}`",
                count,
                f"{ratio:.2f}",
                f"{memory:.2f}",
                verdict(max(ratio, memory) <= 1.2),
            )


if __name__ == "__main__":
    main(jobs, scenarios)
