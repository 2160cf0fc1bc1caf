"""`surrogate` beside three population methods on a small budget, by the final analysis."""

import numpy as np
from harness import attempt, figure, heading, main, pick, row, scores, seeds, solved

from support.lineup import lineup

EVALUATIONS = pick(150, 50)
# Each column's optimiser and seeds. A run of `surrogate` takes many times as long as the others.
OPTIMISERS = {
    "`surrogate`": ({"use": "surrogate"}, seeds(3)),
    # The others do not use a problem's recipes, so this is the like-for-like column.
    "The same, no recipes": ({"use": "surrogate", "params": {"recipes": False}}, seeds(3)),
    **{f"`{name}`": ({"use": name}, seeds(10)) for name in ("ga", "jade", "cma-es")},
}


def medians(label):
    cells = []
    for optimiser, chosen_seeds in OPTIMISERS.values():
        study = {"problem": [lineup()[label]], "optimiser": [optimiser]}
        found, _ = scores(solved(study, EVALUATIONS, seeds=chosen_seeds)[0])
        cells.append(figure(np.median(found), 4))
    row(label, *cells)


def problems():
    heading(f"Medians with {EVALUATIONS} evaluations.", " | ".join(["Problem", *OPTIMISERS]))
    row("Seeds", *(len(each) for _, each in OPTIMISERS.values()))
    for label in ("slot", "trough", "yagi"):
        attempt(medians, label)


if __name__ == "__main__":
    main(problems)
