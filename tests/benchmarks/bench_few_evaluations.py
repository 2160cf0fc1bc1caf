"""`auto` beside the two methods that it chooses between, on a mask of many samples."""

import numpy as np
from harness import figure, heading, main, pick, row, scores, seeds, solved

from support.lineup import lineup

EVALUATIONS = pick(300, 100)
SEEDS = seeds(3)


def beacon():
    heading(
        f"The beacon's `mask_error` after {EVALUATIONS} evaluations, {len(SEEDS)} seed(s)."
        " `auto` should be level with `minimax`.",
        "Optimiser | Median | Worst",
    )
    for name in ("auto", "minimax", "surrogate"):
        study = {"problem": [lineup()["beacon"]], "optimiser": [name]}
        errors, _ = scores(solved(study, EVALUATIONS, seeds=SEEDS)[0])
        row(f"`{name}`", figure(np.median(errors), 3), figure(max(errors), 3))


if __name__ == "__main__":
    main(beacon)
