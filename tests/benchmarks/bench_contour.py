"""The contour-beam reflector's transforms against plain ones, and the jobs with zones."""

import contextlib
import tomllib
from functools import partial

import numpy as np
from harness import (
    attempt,
    heading,
    least_ms,
    main,
    pick,
    row,
    solved,
    verdict,
)
from scipy import fft

from beamsmith import Task
from beamsmith_problems.contour import ContourReflector
from beamsmith_problems.zones.target import PITCH_BW, with_magnitude
from support.lineup import CONFIGS
from support.reflectors import plain_optics_dbi, recipe, step

LARGE = {"diameter_mm": 5000, "focal_length_mm": 5000, "offset_mm": 3214, "spline_count": 32}
SIZES = {"56 λ": {}, "200 λ": LARGE}
EDGE = "eoc_directivity_dbi"


def padded_step(problem):
    """The same iteration by FFT, sparing it any work outside the target but the transforms."""
    target, aperture = problem.model.target, problem.model.aperture
    size = len(aperture.axis_mm)
    padded = (round(size / PITCH_BW),) * 2
    axes = target.lattice.u, target.lattice.v
    nodes = np.ix_(*(np.rint(each / target.pitch).astype(int) for each in axes))
    wanted = np.zeros(padded, dtype=complex)

    def iterate(state):
        wanted[nodes] = with_magnitude(fft.ifft2(state, padded)[nodes], target.magnitude)
        return with_magnitude(fft.fft2(wanted)[:size, :size], aperture.unshaped)

    return iterate


def iteration_table():
    heading(
        "A projection step. The target is 8 times as fast.",
        "Europe | Cells | Step, ms | Padded FFT, ms | Times as fast | Difference | Verdict",
    )
    for label, params in SIZES.items():
        problem = ContourReflector(**params)
        projection, peer = Task.of(problem).projections()["paper"], padded_step(problem)
        state = projection.start(0, None, recipe(problem))
        difference = np.abs(step(projection, state) - peer(state)).max() / np.abs(state).max()
        ours = least_ms(partial(step, projection, state), 100, 5)
        theirs = least_ms(partial(peer, state), 10, 5)
        figures = f"{ours:.3f}", f"{theirs:.2f}", f"{theirs / ours:.1f}", f"{difference:.0e}"
        row(label, f"{len(state)}²", *figures, verdict(theirs >= 8 * ours))


def with_gradient(problem, design):
    samples = problem.samples(design, frozenset([EDGE]))[EDGE]
    return samples.gradient(np.ones_like(samples.values))


def analysis_table():
    heading(
        "The final analysis, beside a plain sum.",
        "Europe | Levels and gradient, ms | Analysis, ms | Term by term, ms | Times as fast",
    )
    for label, params in SIZES.items():
        problem = ContourReflector(**params)
        design = recipe(problem)
        surface = problem.analyse(design).artefacts["surface"]
        search = least_ms(partial(with_gradient, problem, design), 20)
        ours = least_ms(partial(problem.analyse, design), repeats=pick(3, 1))
        # The plain sum gives the co-polar field in the coverage alone: timed on 200 stations, and
        # scaled to the number that lie a tenth of a beamwidth apart.
        stations = problem.model.spec.coverage.shape.area / (problem.antenna.beamwidth / 10) ** 2
        grid = surface.x_mm, surface.y_mm, surface.z_mm
        rings = round(len(problem.analyser.facets(design["coefficients_mm"]).xi) / np.sqrt(3))
        plain = partial(plain_optics_dbi, problem.antenna, *grid, rings=rings)
        some, none = (
            least_ms(
                partial(plain, problem.model.coverage_stations.points[:count]), repeats=pick(3, 1)
            )
            for count in (200, 0)
        )
        theirs = none + (some - none) * stations / 200
        row(label, f"{search:.2f}", f"{ours:.0f}", f"{theirs:.0f}", f"{theirs / ours:.0f}")


def national():
    [run], seconds = solved("contour-national", seeds=1)
    margin_db = run.best["worst_margin_db"]
    met = verdict(run.feasible and margin_db >= 0)
    target, found = "every zone and city met", f"worst margin {margin_db:.2f} dB"
    row("`contour-national`", target, found, f"{seconds:.0f}", met)


def cross_polar():
    [run], seconds = solved("contour-cross-polar", seeds=1)
    [job] = tomllib.loads((CONFIGS / "contour-cross-polar.toml").read_text("utf-8"))["problem"]
    with contextlib.chdir(CONFIGS):
        [free], _ = solved({"problem": [job | {"require": []}]})
    margin_db, free_db = run.best["worst_margin_db"], free.best["worst_margin_db"]
    row(
        "`contour-cross-polar`",
        "27 dB, within 0.2 dB of the design with no such limit",
        f"{run.best['cross_polar_discrimination_db']:.1f} dB at a focal length of"
        f" {run.best['focal_length_mm']:.0f} mm; worst margin {margin_db:.2f} dB, and"
        f" {free_db:.2f} with no limit",
        f"{seconds:.0f}",
        verdict(run.feasible and margin_db >= free_db - 0.2),
    )


def array_contour():
    [run], seconds = solved("array-contour", seeds=1, optimisers="auto")
    [other], _ = solved("array-contour", seeds=1, optimisers="fourier-projection")
    nulls = run.best["coverage_nulls"]
    found = f"{nulls:.0f} nulls; {run.best[EDGE]:.2f} dBi"
    found += f", where `fourier-projection` gives {other.best[EDGE]:.2f}"
    row("`array-contour`", "no null", found, f"{seconds:.0f}", verdict(nulls == 0))


def jobs_table():
    heading("One seed.", "Study | Target | Result | CPU s | Verdict")
    for job in (national, cross_polar, array_contour):
        attempt(job)


if __name__ == "__main__":
    main(iteration_table, analysis_table, jobs_table)
