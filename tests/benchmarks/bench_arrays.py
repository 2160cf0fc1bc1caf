"""Array patterns and thinning, beside the packages phased-array-modeling and FINUFFT."""

import os
from pathlib import Path

import finufft
import numpy as np
import phased_array as peer
from harness import budget, heading, main, pick, row, seeds, timed, traced, verdict

from beamsmith import Evaluator, Task
from beamsmith_problems.array import Array
from beamsmith_problems.em.array_factor import ArrayFactor, GridFactor
from beamsmith_problems.em.geometry import directions_from_angles, rectangle_positions

SEEDS = seeds(5)
THINNING = {
    "line of 100": {"elements": 100, "main_lobe_u": 0.026},
    "10 x 10": {"elements": (10, 10), "main_lobe_u": 0.25},
}


def patterns():
    positions = rectangle_positions(32, 32, 0.5)
    weights = np.exp(1j * np.random.default_rng(0).uniform(-1, 1, 1024))
    theta, phi = np.meshgrid(np.linspace(0, 90, 181), np.linspace(0, 360, 361), indexing="ij")

    def theirs():
        angles = np.radians(theta), np.radians(phi)
        return peer.array_factor_vectorized(*angles, *positions.T[:2], weights, 2 * np.pi)

    def ours():
        factor = ArrayFactor(positions, directions_from_angles(theta, phi).reshape(-1, 3))
        return factor, factor(weights)

    peer_mb = traced(theirs)[1]  # first, so that the peer's time is that of a warm call
    expected, direct = timed(theirs)
    (factor, field), first = timed(ours)
    again = np.median([timed(lambda: factor(weights))[1] for _ in range(9)])
    np.testing.assert_allclose(field, expected.reshape(-1), atol=1e-8)
    heading(
        "32 x 32 elements on 181 x 361 directions.",
        "Work | CPU s | Times as fast | Peak MB | Target | Verdict",
    )
    row("phased-array-modeling", f"{direct:.2f}", 1, f"{peer_mb:.0f}", "", "")
    megabytes = traced(ours)[1]
    figures = f"{first:.3f}", f"{direct / first:.0f}", f"{megabytes:.0f}"
    row("First call", *figures, "15; 300 MB", verdict(direct >= 15 * first and megabytes <= 300))
    row(
        "Repeated", f"{again:.4f}", f"{direct / again:.0f}", "", 100, verdict(direct >= 100 * again)
    )


def irregular_row(name, positions, axes, tolerance):
    """Our time over FINUFFT's, which has one thread, the same tolerance and its own settings."""
    weights = np.exp(1j * np.random.default_rng(0).uniform(-1, 1, len(positions)))
    shape, turns = tuple(map(len, axes)), positions * [axis[1] - axis[0] for axis in axes]

    def ours():
        factor = GridFactor(positions, *axes, tolerance=tolerance)
        return factor, factor(weights)

    def theirs():
        plan = finufft.Plan(1, shape, eps=tolerance, nthreads=1)
        plan.setpts(*np.ascontiguousarray(2 * np.pi * turns.T))
        return plan, plan.execute(weights)

    (factor, field), (plan, expected) = ours(), theirs()
    np.testing.assert_allclose(field, expected, atol=10 * tolerance * len(weights))
    cells, met = [], True
    for pair in (
        (ours, theirs),
        (lambda: factor(weights), lambda: plan.execute(weights)),
        (lambda: factor.adjoint(field), lambda: plan.execute_adjoint(field)),
    ):
        own, other = np.min([[timed(work)[1] for work in pair] for _ in range(pick(7, 2))], axis=0)
        cells.append(f"{own / other:.2f} x {1000 * other:.3g} ms")
        met &= own <= 1.5 * other
    row(name, " x ".join(map(str, shape)), f"{tolerance:g}", *cells, verdict(met))


def irregular():
    heading(
        "Uneven elements: our time as a multiple of FINUFFT's. The target is 1.5.",
        "Elements | Directions | Tolerance | With the set-up | Repeated | Adjoint | Verdict",
    )
    rng = np.random.default_rng(0)
    line = np.cumsum(rng.uniform(0.25, 0.75, (5000, 1)), axis=0)
    for tolerance in (1e-6, 1e-11):
        irregular_row("5000 on a line", line, [np.linspace(-1, 1, 50_001)], tolerance)
    for count, across_wl in ((2587, 25), (20_000, 70)):
        positions = rng.uniform(-0.5, 0.5, (count, 2)) * across_wl
        axes = [np.linspace(-1, 1, 20 * across_wl + 1)] * 2
        irregular_row(f"{count} on a plane", positions, axes, 1e-6)


def searched(problem, seed, evaluations=None):
    """The final analysis of what `auto` finds, and the CPU time of its search."""
    task = Task.of(problem)
    evaluator = Evaluator(task, evaluations=budget(evaluations or problem.budget()), seed=seed)
    optimiser = task.optimiser("auto")
    problem.prepare()
    optimiser.prepare()
    seconds = timed(lambda: evaluator.run(optimiser))[1]
    return problem.analyse(task.space.decode(evaluator.best.point)).metrics, seconds


def peer_thinning(problem, seed):
    """The peer's GA with its defaults, on the same samples as ours.

    It takes any objective. A cached table makes one far quicker than its own direct sum would.
    """
    size = problem.elements if isinstance(problem.elements, tuple) else (problem.elements, 1)
    full = peer.create_rectangular_array(*size, 0.5, 0.5)
    u, v, _ = problem._model.by_frequency[0].sidelobes.points.directions[:-1].T
    table = np.exp(2j * np.pi * (np.outer(full.x, u) + np.outer(full.y, v)))

    def objective(chosen):
        return np.abs(np.bincount(chosen.element_indices, minlength=100) @ table).max()

    best, seconds = timed(lambda: peer.thin_array_genetic_algorithm(full, 80, objective, seed=seed))
    on = np.isin(np.arange(100), best.element_indices)
    ours = problem._model.geometry.given
    np.testing.assert_allclose(ours[:, :2], np.column_stack([full.x, full.y]), atol=1e-9)
    return problem.analyse({"thinning": on}).metrics, seconds


def thinning():
    heading(
        f"Thinning 100 to 80, beside phased-array-modeling's GA: medians of {len(SEEDS)} seed(s)."
        " The target is 3 dB lower.",
        "Array | GA, dB | `auto`, dB | Lower by | GA, s | Share of that time | Verdict",
    )
    for name, params in THINNING.items():
        problem = Array(vary="thinning", fill=0.8, symmetric=False, **params)
        (theirs, peer_seconds), (ours, seconds) = (
            np.median([(metrics["sidelobe_db"], spent) for metrics, spent in runs], axis=0)
            for runs in (
                [peer_thinning(problem, seed) for seed in SEEDS],
                [searched(problem, seed, 3000) for seed in SEEDS],
            )
        )
        figures = theirs, ours, theirs - ours, peer_seconds, seconds / peer_seconds
        row(name, *(f"{each:.2f}" for each in figures), verdict(theirs - ours >= 3))


def thinned_disc():
    heading("Thinning to 40%, one seed.", "Array | `auto`, dB | CPU s | Target | Verdict")
    problem = Array(diameter_wl=25, vary="thinning", fill=0.4, main_lobe_u=0.062)
    metrics, seconds = searched(problem, 0)
    level_db = metrics["sidelobe_db"]
    met = verdict(level_db <= -26 and seconds <= 60)
    row("A disc of 1976 sites", f"{level_db:.2f}", f"{seconds:.0f}", "-26 dB in 60 s", met)


def station():
    """A real layout. Its licence keeps it out of this repository, so look where the tests do."""
    beside = Path(__file__).resolve().parents[3].glob("*/samples/SOURCES.md")
    folder = os.environ.get("BEAMSMITH_SAMPLES") or next((each.parent for each in beside), None)
    if not folder or not Path(folder).is_dir():
        print("\nThe AAVS2 station is left out: set BEAMSMITH_SAMPLES to the samples' folder.")
        return
    heading(
        "Amplitudes alone, one seed.",
        "Station | Uniform, dB | `auto`, dB | Directivity lost, dB | CPU s",
    )
    layout = Path(folder, "layout", "antenna_locations_aavs2.txt")
    problem = Array(layout=layout, frequency_mhz=160, main_lobe_u=0.08)
    before = problem.analyse(Task.of(problem).start).metrics
    after, seconds = searched(problem, 0)
    figures = (
        before["sll_db"],
        after["sll_db"],
        before["directivity_dbi"] - after["directivity_dbi"],
    )
    row("AAVS2, 256 elements, 160 MHz", *(f"{each:.2f}" for each in figures), f"{seconds:.0f}")


if __name__ == "__main__":
    main(patterns, irregular, thinning, thinned_disc, station)
