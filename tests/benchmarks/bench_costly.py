"""What beamsmith itself spends on each evaluation of a costly run, as the run grows.

python tests/benchmarks/bench_costly.py [scenarios]
"""

import resource
import shutil
import sys
import tempfile
from pathlib import Path

from harness import heading, main, pick, resident_mb, row, timed

import beamsmith
from support.toys import Bowl

SIZES = pick((10_000, 100_000), (300, 3000))  # stored solves: one for each scenario of a design
SHARED = Path("/dev/shm")
RAM_DISK = SHARED if SHARED.is_dir() and shutil.disk_usage(SHARED).free > 2e9 else None
# Each case's scenarios, and its keys. The second takes three minutes, so it runs only on request.
CASES = {"": (1, {})}
if "scenarios" in sys.argv[1:]:
    CASES[", with two scenarios"] = 2, {"scenario": {"sweep": {"centre": [0.2, 0.4]}}}


def cost_us(evaluations, output, keys):
    """The processor time for each evaluation. Waiting for the disk is left out."""
    study = {"problem": {"use": Bowl, "costly": True} | keys}
    options = {"optimisers": "random", "evaluations": evaluations, "jobs": 0}
    [run], seconds = timed(lambda: beamsmith.run(study, output, **options))
    assert len(run.evaluated) == evaluations
    return 1e6 * seconds / evaluations


def costs_us(evaluations, keys):
    """The cost when each design is solved and stored, and when each comes from the store."""
    with tempfile.TemporaryDirectory(dir=RAM_DISK) as folder:
        output = Path(folder, "out.h5")
        fresh = cost_us(evaluations, output, keys)
        output.unlink()
        return fresh, cost_us(evaluations, output, keys)


def growth():
    heading(
        f"CPU time, with the files on {'a RAM disk' if RAM_DISK else 'disk'}.",
        f"For each evaluation | Of {SIZES[0]} | Of {SIZES[1]} | Ratio",
    )
    for name, (scenarios, keys) in CASES.items():
        costs_us(100, keys)  # pays for the imports
        costs = [costs_us(size // scenarios, keys) for size in SIZES]
        for work, small, large in zip(("Solved and stored", "From the store"), *costs, strict=True):
            row(work + name, f"{small:.0f} µs", f"{large:.0f} µs", f"{large / small:.2f}")
    print(f"\nPeak memory: {resident_mb(resource.getrusage(resource.RUSAGE_SELF)):.0f} MB.")


if __name__ == "__main__":
    main(growth)
