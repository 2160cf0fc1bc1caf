"""What the general-purpose optimisers reach on the built-in problems, by the final analysis."""

import numpy as np
from harness import (
    attempt,
    budget,
    figure,
    heading,
    main,
    row,
    scores,
    seeds,
    solved,
    verdict,
    worst,
)

SEEDS = seeds(10)
ZERNIKE = {"use": "contour-reflector", "params": {"basis": "zernike"}}
SLOT = {"use": "waveguide-slot"}
CASES = [
    ("flat-top, slopes (dB)", {"use": "flat-top-array"}, "nelder-mead", {}, 2000, -26.8),
    ("cosecant (mask error)", {"use": "cosecant-array"}, "nelder-mead", {}, 2000, 0.0021),
    ("contour, Zernike (dBi)", ZERNIKE, "nelder-mead", {}, 4000, 30.8),
    ("the same, defocused", ZERNIKE | {"start": "defocused"}, "nelder-mead", {}, 4000, 30.8),
    ("the same, defocused", ZERNIKE | {"start": "defocused"}, "ga", {"population": 60}, 6000, 30.5),
    ("slot (mean reflection)", SLOT, "ga", {"population": 50}, 3000, 0.157),
    ("slot (hypervolume)", SLOT | {"trade_off": True}, "nsga2", {"population": 50}, 3000, 1.44),
]


def case(title, problem, name, params, evaluations, target):
    study = {"problem": [problem], "optimiser": [{"use": name, "params": params}]}
    found, sign = scores(solved(study, evaluations, seeds=SEEDS)[0])
    median, options = np.median(found), "".join(f", {k} {v}" for k, v in params.items())
    figures = figure(median, 4), figure(worst(found, sign), 4)
    met = verdict(sign * median <= sign * target)
    row(title, f"`{name}`{options}", budget(evaluations), target, *figures, met)


def cases():
    heading(
        f"{len(SEEDS)} seed(s). The target is for the median.",
        "Problem | Optimiser | Evaluations | Target | Median | Worst | Verdict",
    )
    for each in CASES:
        attempt(case, *each)


if __name__ == "__main__":
    main(cases)
