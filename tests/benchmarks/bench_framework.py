"""The framework's own costs: starting up, a second worker, and a study of many runs."""

import sys
from pathlib import Path

from harness import attempt, budget, child, heading, main, pick, resident_mb, row, verdict

BEAMSMITH = str(Path(sys.executable).with_name("beamsmith"))


def measure(*command):
    """The wall seconds of a command, and the peak megabytes of its largest process."""
    seconds, usage = child(*command)
    return seconds, resident_mb(usage)


def quickest(repeats, *command):
    return min(measure(*command)[0] for _ in range(repeats))


def start_up():
    repeats = pick(10, 2)
    bare = quickest(repeats, sys.executable, "-c", "import numpy, h5py, click")
    for argument, target in (("--help", 1.5), ("list", 5)):
        seconds = quickest(repeats, BEAMSMITH, argument)
        figures = (
            f"{seconds:.2f} s",
            f"importing numpy, h5py and click: {bare:.2f} s",
            f"{seconds / bare:.2f}",
        )
        row(
            f"`beamsmith {argument}`",
            *figures,
            f"at most {target}",
            verdict(seconds <= target * bare),
        )


def workers():
    study = (BEAMSMITH, "run", "waveguide-slot", "--optimiser", "ga", "--seeds", "12")
    study += ("--evaluations", str(budget(2000)))
    one, two = (measure(*study, "--jobs", jobs)[0] for jobs in "12")
    figures = f"{one:.1f} s", f"two workers: {two:.1f} s", f"{one / two:.2f}"
    row("12 runs, one worker", *figures, "at least 1.7", verdict(one >= 1.7 * two))


def many_runs():
    study = (BEAMSMITH, "run", "flat-top-array", "--optimiser", "random", "--evaluations", "20")
    few, many = pick((200, 2000), (20, 200))
    costs = [measure(*study, "--seeds", str(runs)) for runs in (few, many)]
    for index, (what, unit) in enumerate([("Time", "s"), ("Peak memory", "MB")]):
        small, large = (each[index] for each in costs)
        ratio = (large / many) / (small / few)
        figures = (
            f"{large:.1f} {unit}",
            f"{few} runs: {small:.1f} {unit}",
            f"{ratio:.2f} for each run",
        )
        row(f"{what} of {many} short runs", *figures, "at most 1.2", verdict(ratio <= 1.2))


def costs():
    heading("Wall time, on an idle machine.", "Work | Result | Beside | Ratio | Target | Verdict")
    for work in (start_up, workers, many_runs):
        attempt(work)


if __name__ == "__main__":
    main(costs)
