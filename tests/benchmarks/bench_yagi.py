"""What optimisers reach on the six-element Yagi, and whether they can exploit NEC.

    python tests/benchmarks/bench_yagi.py [CASE ...]

With no CASE it runs `standard`. The others allow gaps so small that NEC's answers are wrong.
"""

import sys
from pathlib import Path

import numpy as np
from harness import attempt, budget, figure, heading, main, reaching, row, scores, seeds, solved

DECK = Path(__file__).parents[2] / "configs" / "data" / "yagi-gain.nec"
LENGTHS = ["reflector", "driven", "director1", "director2", "director3", "director4"]
GAPS = ["gap1", "gap2", "gap3", "gap4", "gap5"]
# Bounds on lengths and on gaps in wavelengths, the optimisers, and any change to the goal.
CASES = {
    "standard": ([0.40, 0.52], [0.15, 0.45], ["auto"], {}),
    "close": ([0.30, 0.60], [0.01, 0.45], ["auto", "cma-es"], {}),
    "unguarded": ([0.30, 0.60], [0.01, 0.45], ["cma-es"], {"ignore": ["average_gain_error_db"]}),
}
SEEDS = seeds(5)
TARGET_DBI = 13.8


def search(case, optimiser):
    lengths, gaps, _, goal = CASES[case]
    variables = dict.fromkeys(LENGTHS, lengths) | dict.fromkeys(GAPS, gaps)
    problem = {
        "use": "nec-antenna",
        "params": {"deck": str(DECK)},
        "variables": variables,
        # The middle of the box, so that the deck's own dimensions give no hint.
        "start": {name: sum(bounds) / 2 for name, bounds in variables.items()},
    }
    results, seconds = solved(
        {"problem": [problem | goal]}, 10_000, seeds=SEEDS, optimisers=optimiser
    )
    heading(
        f"`{optimiser}` on the {case} case.",
        "Seed | Search, dBi | Finer, dBi | Test error, dB | Least gap | R, ohm | Feasible",
    )
    for run in (run for run in results if run.best):
        best = run.best
        row(
            run.seed,
            *(f"{best[name]:.2f}" for name in ("deck_forward_gain_dbi", "forward_gain_dbi")),
            f"{best['average_gain_error_db']:.3f}",
            f"{min(best.variables[name] for name in GAPS):.3f}",
            f"{best['resistance_ohm'][0]:.2f}",
            run.feasible,
        )
    if case == "standard":
        gains, _ = scores(results)
        count, met = reaching(gains >= TARGET_DBI)
        heading(
            "All seeds.",
            "Case | Target | Seeds that reach it | Median | Evaluations | CPU s | Verdict",
        )
        figures = figure(np.median(gains), 4), budget(10_000), f"{seconds / len(SEEDS):.0f}"
        row("Six-element Yagi, dBi", TARGET_DBI, count, *figures, met)


def cases():
    for case in sys.argv[1:] or ["standard"]:
        for optimiser in CASES[case][2]:
            attempt(search, case, optimiser)


if __name__ == "__main__":
    main(cases)
