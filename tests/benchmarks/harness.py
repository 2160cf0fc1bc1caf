"""What the benchmarks share: the quick mode, timing, running a study, and printing tables."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import traceback
import tracemalloc
from pathlib import Path

import numpy as np

import beamsmith

sys.path.insert(0, str(Path(__file__).parents[1]))  # for `support`

QUICK = bool(os.environ.get("BEAMSMITH_BENCH_QUICK"))
QUICK_EVALUATIONS = 200
_failures = []


def pick(full, quick):
    """The size of a piece of work, in the full mode and in the quick one."""
    return quick if QUICK else full


def seeds(count):
    return range(pick(count, 1))


def budget(evaluations):
    """The evaluations of a run. None stands for the study's own budget."""
    return pick(evaluations, min(evaluations or QUICK_EVALUATIONS, QUICK_EVALUATIONS))


def verdict(met):
    return pick("met" if met else "missed", "not judged")


def reaching(hits):
    """Two cells: how many seeds reach a target, and the verdict, which needs all of them."""
    return pick(f"{sum(hits)} of {len(hits)}", f"? of {len(hits)}"), verdict(all(hits))


def heading(title, columns):
    """Start a table. The names of its columns are joined by bars."""
    print(f"\n{title}\n\n| {columns} |\n{'|---' * (columns.count('|') + 1)}|", flush=True)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def timed(work):
    """What `work` returns, and its CPU seconds."""
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def least_ms(work, number=1, repeats=3):
    """The CPU milliseconds of a call, in the quickest of several batches of `number` calls."""
    return 1e3 * min(timeit.Timer(work, timer=time.process_time).repeat(repeats, number)) / number


def traced(work):
    """What `work` returns, and the peak megabytes that Python and numpy allocate for it."""
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def child(*command):
    """Run a command in an empty folder. Give its wall seconds and its resource usage."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed: {log.read().decode()[-1000:]}")
        return time.perf_counter() - start, usage


def resident_mb(usage):
    """The peak memory of a process, from its resource usage."""
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def solved(study, evaluations=None, output=None, **options):
    """The results of a study, run afresh in this process, and its CPU seconds."""
    options |= {"evaluations": budget(evaluations), "jobs": 0}
    with tempfile.TemporaryDirectory() as folder:
        if output is None and isinstance(study, str):  # or it would be stored under its name
            output = Path(folder, "results.h5")
        results, seconds = timed(lambda: beamsmith.run(study, output, **options))
    _failures.extend(f"{run.name}: {run.reason}" for run in results if run.status == "failed")
    return results, seconds


def scores(results, optimiser=None):
    """The runs' final scores, and a sign that is 1 if lower is better. Infeasible is worst."""
    objectives = results.goal().objectives
    sign = objectives[0].sign if len(objectives) == 1 else -1
    found = [results.score(run) for run in results if optimiser in (None, run.optimiser)]
    return np.array([sign * np.inf if each is None else each for each in found]), sign


def figure(score, digits=5):
    return f"{score:.{digits}g}" if np.isfinite(score) else "infeasible"


def worst(values, sign):
    return sign * np.max(sign * np.asarray(values))


def chosen(cases):
    """The cases whose names contain a word of the command line, or all if it has none."""
    words = sys.argv[1:] or [""]
    if unknown := [word for word in words if not any(word in name for name in cases)]:
        sys.exit(f"no case is named like {unknown[0]!r}. Valid: {'; '.join(cases)}")
    return {name: case for name, case in cases.items() if any(word in name for word in words)}


def attempt(work, *arguments):
    """Do a part of a benchmark. If it fails, the rest go on, and `main` ends with an error."""
    try:
        work(*arguments)
    except Exception as error:
        traceback.print_exc()
        _failures.append(f"{work.__name__}: {error!r}")


def main(*parts):
    if QUICK:
        print("Quick mode: the work is cut, so these are not the figures of the manual.")
    for part in parts:
        attempt(part)
    if _failures:
        sys.exit("\n".join(["\nFailed:", *_failures]))
