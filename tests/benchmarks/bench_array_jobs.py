"""The shipped jobs for arrays as they are built, each with `auto`.

python tests/benchmarks/bench_array_jobs.py [JOB ...]
"""

import csv
import shutil
import tempfile
from pathlib import Path

from harness import attempt, chosen, heading, main, row, solved, verdict

import beamsmith
from support.nec2c_dipoles import null_example_db


def sidelobes(most_db):
    def describe(results, folder):
        level_db = results.best().best["sidelobe_db"]
        return f"{level_db:.2f} dB", level_db <= most_db

    return describe


def codebook(results, folder):
    table = beamsmith.export(results, folder / "beams.csv", "registers")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    gains = [run.best["directivity_dbi"] for run in results]
    met = sum(run.feasible for run in results)
    found = f"{met} of {len(results)} beams, {min(gains):.1f} to {max(gains):.1f} dBi"
    return f"{found}; {len(rows)} rows of registers", met == len(results)


def coupled_null(results, folder):
    best = results.best().best
    found = f"{best['null_db']:.1f} dB"
    if not shutil.which("nec2c"):
        return f"{found}; not checked, because nec2c is not installed", None
    null_db = null_example_db(folder, best.artefacts["excitation"], 0.25)[1]
    return f"{found}; {null_db:.1f} dB in nec2c", null_db <= -60


def column(results, folder):
    best = results.best().best
    tilts = best.artefacts["scenarios"].columns["scenario"]
    files = {
        beamsmith.export(results, folder / f"{each}.msi", scenario=str(each)).read_text()
        for each in tilts
    }
    met = sum(best[f"{each}.mask_excess_db"] <= 0 for each in tilts)
    gain = min(best[f"{each}.directivity_dbi"] for each in tilts)
    return (
        f"{met} of {len(tilts)} tilts, {gain:.2f} dBi; {len(files)} MSI files",
        results.best().feasible,
    )


def yields(results, folder):
    """The targets are the true yields, which the 95 % confidence intervals should hold."""
    found, met = [], True
    for run, true in zip(results, (0.986, 0.39), strict=True):
        low, high = run.best.tolerance.yield_interval
        found.append(
            f"{run.problem}: {run.best.tolerance.yield_share:.1%} ({low:.1%} to {high:.1%})"
        )
        met &= low <= true <= high
    return "; ".join(found), met


JOBS = {
    "array-subarrays": ("-28.4 dB", sidelobes(-28.4)),
    "array-difference": ("-29.55 dB", sidelobes(-29.55)),
    "array-codebook": ("every beam feasible on its steps", codebook),
    "array-coupled-null": ("-60 dB in NEC-2, over the band", coupled_null),
    "array-column": ("every tilt feasible", column),
    "array-yield": ("98.6% and 39%, inside the 95% intervals", yields),
}


def job(name, target, describe):
    with tempfile.TemporaryDirectory() as folder:
        results, seconds = solved(name, output=Path(folder, "results.h5"), seeds=1)
        found, met = describe(results, Path(folder))
    row(f"`{name}`", target, found, f"{seconds:.0f}", "" if met is None else verdict(met))


def jobs():
    heading("One seed.", "Study | Target | Result | CPU s | Verdict")
    for name, (target, describe) in chosen(JOBS).items():
        attempt(job, name, target, describe)


if __name__ == "__main__":
    main(jobs)
