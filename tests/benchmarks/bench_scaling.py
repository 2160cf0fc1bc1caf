"""How CPU time and memory grow with ten times the elements, the stations or the evaluations."""

import sys

import numpy as np
from bench_overhead import Trivial
from harness import child, heading, least_ms, main, pick, resident_mb, row, traced, verdict

import beamsmith
from beamsmith import Evaluator, Task
from beamsmith_problems.array import Array
from beamsmith_problems.contour import ContourReflector

EVALUATIONS = pick(10_000, 500)


def step(problem):
    """One evaluation and its gradient, at a design near the start."""
    evaluator = Evaluator(Task.of(problem), evaluations=10**6)
    point = evaluator.start + 0.01 * evaluator.rng.standard_normal(evaluator.space.size)

    def work():
        local = evaluator.sample(point)
        evaluator.gradient(local, np.ones(len(local.rows)))

    return work


def line(scale):
    return step(Array(elements=200 * scale, main_lobe_u=0.015 / scale))


def plane(scale):
    side = round(32 * scale**0.5)
    return step(Array(elements=(side, side), vary="phase", main_lobe_u=2.56 / side))


def reflector(scale):
    return step(ContourReflector(frequency_mhz=12_000 * scale**0.5))


def search(optimiser, objectives):
    def sized(scale):
        problem = Trivial(objectives=objectives)
        return lambda: beamsmith.run(problem, optimisers=optimiser, evaluations=EVALUATIONS * scale)

    return sized


CASES = [
    ("Value and gradient: a line of 200 elements", line, "N log N"),
    ("The same: a plane of 32 x 32", plane, "N log N"),
    ("The same: Europe's stations at 56 λ", reflector, "stations x aperture side"),
    (f"A run of `ga`: {EVALUATIONS} evaluations", search("ga", 1), "linear time, flat memory"),
    ("The same: `nsga2`", search("nsga2", 2), "linear time, flat memory"),
]


def warmed(work):
    work()
    return work


def cost(make, scale):
    """Milliseconds once it is warm, and the peak megabytes with its set-up."""
    make(1)()  # imports
    work, megabytes = traced(lambda: warmed(make(scale)))
    return least_ms(work), megabytes


LARGEST = """
import beamsmith
from beamsmith_problems.array import Array
problem = Array({})
problem.analyse(beamsmith.Task.of(problem).start)
"""


def largest():
    """Each in a process of its own, whose peak includes what compiled libraries take."""
    heading("The target is 1000 MB.", "The final analysis of | Peak MB | CPU s | Verdict")
    count, side = pick((20_000, 223), (2000, 70))
    for params in (f"{count}", f"{count}, element='cosine'", f"({side}, {side})"):
        _, usage = child(sys.executable, "-c", LARGEST.format(f"elements={params}"))
        megabytes = resident_mb(usage)
        row(
            f"`elements={params}`",
            f"{megabytes:.0f}",
            f"{usage.ru_utime:.1f}",
            verdict(megabytes <= 1000),
        )


def growth():
    heading(
        "Ten times the size.",
        "Usual size | ms | MB | Time at ten times | Memory at ten times | The method needs",
    )
    for title, make, needs in CASES:
        (ms, mb), (more_ms, more_mb) = cost(make, 1), cost(make, 10)
        row(
            title, f"{ms:.3g}", f"{mb:.2g}", f"{more_ms / ms:.1f} x", f"{more_mb / mb:.1f} x", needs
        )


if __name__ == "__main__":
    main(largest, growth)  # in this order, because a new process starts with its parent's peak
