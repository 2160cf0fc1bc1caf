"""The figures of a tolerance analysis and of a second solver."""

from types import SimpleNamespace

import numpy as np
import pytest

from beamsmith import Goal, Solution, Sweep
from beamsmith.contracts.tolerance import Tolerance
from beamsmith.report.tolerance_plots import tolerance_figures
from beamsmith.report.verification_plots import verification_figures

GAINS_DBI = np.random.default_rng(2).normal(10, 0.3, 200)


def histogram(requirement):
    found = Tolerance(
        design="it",
        seed=0,
        errors={},
        requirements=Goal(require=requirement).constraints,
        watched=("gain_dbi",),
        nominal={"gain_dbi": 10.0},
        values={"gain_dbi": GAINS_DBI},
        failed=np.zeros(200, bool),
        parts=(),
        effects={},
    )
    return tolerance_figures(found)["tolerance"].charts[0]


@pytest.mark.parametrize(
    ("requirement", "misses"),
    [("gain_dbi >= 9.83", GAINS_DBI < 9.83), ("gain_dbi <= 10.1", GAINS_DBI > 10.1)],
)
def test_the_bars_in_the_shaded_range_are_the_trials_that_miss(requirement, misses):
    bars, shade = histogram(requirement).bands
    middles, counts = bars.x.reshape(-1, 2).mean(axis=1), bars.high[::2]
    assert counts.sum() == 200
    assert counts[(middles > shade.x.min()) & (middles < shade.x.max())].sum() == misses.sum()


@pytest.mark.parametrize(("limit", "shaded"), [(2, False), (20, True)])
def test_a_limit_off_the_scale_is_stated(limit, shaded):
    chart = histogram(f"gain_dbi >= {limit}")
    assert chart.x.label == f"gain_dbi (dBi)\nlimit ≥ {limit}, off the scale"
    assert len(chart.bands) == 1 + shaded


def test_two_solvers_are_drawn_against_the_limit_of_the_first_port():
    sweep = Sweep([90, 100, 110], [0.3, 0.1j, -0.2], reference_ohm=50)
    ports = {"sweep": sweep, "other": sweep}
    check = SimpleNamespace(artefacts=ports, binding={}, solver="second")
    design = Solution(variables={}, metrics={}, feasible=True, artefacts=ports)
    specs = dict(verification_figures(check, design, Goal(require="vswr <= 2")))
    limited = [k for k, spec in specs.items() if any("limit" in e.label for e in spec.legend)]
    assert limited == ["verify-sweep", "verify-sweep-smith"]
    [limit] = (each for each in specs["verify-sweep"].legend if each.label == "limit")
    assert limit.y[0] == pytest.approx(20 * np.log10(1 / 3))
