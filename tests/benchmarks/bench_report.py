"""The size of the report and the time to write it, for three shapes of a 1000-run study."""

import tempfile
from pathlib import Path

import numpy as np
from harness import attempt, heading, main, pick, row, solved, timed, verdict

import beamsmith

# The problems, optimisers and seeds, and whether the goal is a trade-off.
STUDIES = [
    (pick(10, 2), ["random", "ga", "de", "nelder-mead"], pick(25, 3), False),
    (pick(1000, 20), ["random"], 1, False),
    (pick(10, 2), ["random", "nsga2"], pick(50, 3), True),
]


def report(problems, optimisers, count, trade_off):
    sweep = {"elements": [8], "spacing_wl": np.linspace(0.4, 0.7, problems).tolist()}
    problem = {"use": "array", "sweep": sweep}
    if trade_off:
        problem |= {"minimise": "sidelobe_db", "maximise": "directivity_dbi", "front_points": 4}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.h5")
        solved({"problem": [problem]}, 60, path, optimisers=optimisers, seeds=count)
        results, loading = timed(lambda: beamsmith.load(path))
        megabytes, writing = timed(lambda: beamsmith.write_report(results).stat().st_size / 1e6)
    shape = f"{problems} {'trade-offs' if trade_off else 'problems'}", len(optimisers), count
    row(
        *shape, *(f"{each:.1f}" for each in (megabytes, loading, writing)), verdict(megabytes <= 10)
    )


def reports():
    heading(
        "The report of a large study. The target is 10 MB.",
        "Study | Optimisers | Seeds | Page, MB | Loading, CPU s | Writing, CPU s | Verdict",
    )
    for study in STUDIES:
        attempt(report, *study)


if __name__ == "__main__":
    main(reports)
