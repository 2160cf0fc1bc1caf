"""Run the benchmarks, or those named, each in a process of its own with one BLAS thread.

Each one's output goes to out/bench/NAME.md as it comes, and is printed when it ends.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).parent
OUT = HERE.parents[1] / "out" / "bench"
# The longest start first, so that the short ones fill the cores at the end.
LONGEST = ["targets", "matrix", "formulation", "bbob", "against_ga", "yagi", "pymoo_suites"]
# These need the machine to themselves. `framework` measures wall time. The other two are short, and
# hold times against close targets: a busy neighbour slows a core, even in CPU time.
ALONE = ["framework", "fullwave", "overhead"]
# The modules that beamsmith itself does not need, and the packages that hold them.
NEEDS = {
    "arrays": {"phased_array": "phased-array-modeling"},
    "bbob": {"cocoex": "coco-experiment"},
    "convex": {"cvxpy": "cvxpy"},
    **{name: {"PyNEC": "PyNEC"} for name in ("against_ga", "matrix", "surrogate", "yagi")},
}


def run(name, quick):
    """Why the benchmark failed, if it did, and its CPU minutes."""
    environment = os.environ | {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONUNBUFFERED": "1",
        "PYTHONUTF8": "1",
        "BEAMSMITH_BENCH_QUICK": "1" if quick else "",
    }
    with (OUT / f"{name}.md").open("w", encoding="utf-8") as file:
        print(f"## {name}\n", file=file, flush=True)
        if missing := [
            each for module, each in NEEDS.get(name, {}).items() if not find_spec(module)
        ]:
            reason = f"not run: it needs `pip install {' '.join(missing)}`"
            print(reason, file=file)
            return reason, 0
        command = [sys.executable, HERE / f"bench_{name}.py"]
        process = subprocess.Popen(command, env=environment, stdout=file, stderr=file)
    print(f"{time.strftime('%H:%M')} started {name}, process {process.pid}", flush=True)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = code = os.waitstatus_to_exitcode(status)
    return f"failed with status {code}" if code else "", (usage.ru_utime + usage.ru_stime) / 60


def output(name):
    return (OUT / f"{name}.md").read_text("utf-8")


def side_by_side(names, jobs, quick):
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = {pool.submit(run, name, quick): name for name in names}
        for future in as_completed(futures):
            print(f"\n{output(futures[future])}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)  # after Ctrl-C, start no more
    return {name: future.result() for future, name in futures.items()}


def summary(outcomes, quick, minutes):
    lines = [f"## Summary{' of the quick mode' * quick}\n"]
    lines.append(
        "| Benchmark | CPU minutes | Rows that miss a target | Outcome |\n|---|---|---|---|"
    )
    for name, (failure, spent) in outcomes.items():
        missed = "not judged" if quick else output(name).count("| missed |")
        lines.append(f"| `{name}` | {spent:.1f} | {missed} | {failure or 'ran'} |")
    total = sum(spent for _, spent in outcomes.values())
    return "\n".join([*lines, f"\n{total:.1f} CPU minutes, in {minutes:.1f} minutes.\n"])


def main():
    known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--quick", action="store_true", help="cut the work, and judge no target")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="benchmarks at a time")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"unknown benchmark {', '.join(unknown)}. Valid: {', '.join(known)}")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    names = [name for name in dict.fromkeys(LONGEST + known) if name in (options.names or known)]
    OUT.mkdir(parents=True, exist_ok=True)
    for name in [*names, "summary"]:
        (OUT / f"{name}.md").unlink(missing_ok=True)
    start = time.monotonic()
    outcomes = side_by_side([n for n in names if n not in ALONE], options.jobs, options.quick)
    outcomes |= side_by_side([n for n in names if n in ALONE], 1, options.quick)
    text = summary(outcomes, options.quick, (time.monotonic() - start) / 60)
    (OUT / "summary.md").write_text(text, "utf-8")
    print(f"\n{text}")
    sys.exit(any(failure for failure, _ in outcomes.values()))


if __name__ == "__main__":
    main()
