"""Errors in a study, and the search for a least yield."""

from statistics import NormalDist

import numpy as np
import pytest

import beamsmith
from beamsmith import Goal, InputError, Integer, Problem, Real
from support.jobs import Resonator, solve, task_of

NORMAL = NormalDist()
# The reactance rises by 2/3 ohm for each millimetre, so the longest design is at its limit.
LONGEST = {"maximise": "length_mm", "require": "reactance_ohm <= 10", "variables": {"width_mm": 5}}


def test_errors_alone_leave_the_optimum_where_it_is_and_give_its_yield():
    run = solve(Resonator, errors={"length_mm": {"sigma": 1.5}}, **LONGEST)
    assert run.feasible
    assert run.best["length_mm"] == pytest.approx(165, abs=0.01)
    assert run.best["yield"] == pytest.approx(0.5, abs=0.07)
    spread = run.best.tolerance.spread("reactance_ohm")
    assert spread["standard_deviation"] == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("least", [0.8, 0.95, 0.99])
@pytest.mark.parametrize("seed", range(2))
def test_min_yield_keeps_about_the_margin_that_a_normal_error_needs(least, seed):
    run = solve(
        Resonator, seed=seed, errors={"length_mm": {"sigma": 1.5}}, min_yield=least, **LONGEST
    )
    deviations = (165 - run.best["length_mm"]) / 1.5
    assert run.feasible
    assert NORMAL.inv_cdf(least) < deviations < NORMAL.inv_cdf(least) + 0.85
    assert run.best["yield"] == pytest.approx(NORMAL.cdf(deviations), abs=0.05)
    assert run.evaluations <= 600


def test_the_rounds_for_a_yield_do_not_repeat_their_notes():
    keys = LONGEST | {"errors": {"length_mm": {"sigma": 1.5}}, "min_yield": 0.9, "trials": 200}
    steps = keys.pop("variables", {}) | {"length_mm": {"step": 0.5}}
    notes = solve(Resonator, evaluations=300, variables=steps, **keys).notes
    assert sum("with no steps" in note for note in notes) == 1
    assert "the search tightened" in notes[-1]


def test_an_error_in_a_parameter_is_the_same_share_in_each_scenario():
    run = solve(
        Resonator,
        scenario={"sweep": {"frequency_mhz": [500, 1000]}},
        errors={"frequency_mhz": {"uniform": "2%"}},
        min_yield=0.9,
        **LONGEST,
    )
    values = run.best.tolerance.values
    assert values["s2.reactance_ohm"] + 100 == pytest.approx(2 * (values["s1.reactance_ohm"] + 100))
    assert 165 / 1.025 < run.best["length_mm"] < 165 / 1.016


@pytest.mark.parametrize("scenarios", [[], [{"sweep": {"loss": [1, 2]}}]])
def test_a_tied_variable_has_an_error_of_its_own_and_formulas_see_it(scenarios):
    run = solve(
        Resonator,
        evaluations=30,
        scenario=scenarios,
        variables={"width_mm": {"equals": "length_mm"}},
        define={"gap_mm": "width_mm - length_mm"},
        errors={"width_mm": {"sigma": 0.3}, "length_mm": {"sigma": 0.4}},
    )
    assert run.best.tolerance.spread("gap_mm")["standard_deviation"] == pytest.approx(0.5, rel=0.1)


def test_a_yield_that_cannot_be_reached_makes_the_run_infeasible_at_the_middle_of_the_band():
    keys = LONGEST | {"require": "-1 <= reactance_ohm <= 1"}
    run = solve(Resonator, errors={"length_mm": {"sigma": 1.5}}, min_yield=0.95, **keys)
    assert not run.feasible
    assert run.best["yield"] == pytest.approx(2 * NORMAL.cdf(1) - 1, abs=0.07)


def test_every_point_of_a_front_reaches_the_yield():
    run = solve(
        Resonator,
        maximise="gain_dbi",
        minimise="length_mm",
        require="width_mm <= length_mm / 2",
        errors={"width_mm": {"sigma": 1}},
        min_yield=0.9,
        trials=200,
    )
    assert len(run.front) > 3
    for each in run.front:
        assert each["yield"] >= 0.9
        assert NORMAL.cdf(each["length_mm"] / 2 - each["width_mm"]) > 0.88


def test_an_event_happens_to_each_part_with_its_probability():
    class Fragile(Resonator):
        def optional_variables(self):
            return [Integer("crack", 0, 1, 0, size=4)]

        def evaluate_one(self, design):
            return super().evaluate_one(design) | {"cracks": np.sum(design.get("crack", 0))}

    run = solve(
        Fragile, evaluations=20, require="cracks <= 0", errors={"crack": {"probability": 0.1}}
    )
    assert run.best["yield"] == pytest.approx(0.9**4, abs=0.06)


def test_a_costly_run_journals_its_trials_and_agrees_with_a_cheap_one(tmp_path):
    keys = LONGEST | {"errors": {"length_mm": {"sigma": 1.5}}, "min_yield": 0.8, "trials": 30}
    costly = solve(Resonator, "nelder-mead", 80, costly=True, **keys)
    cheap = solve(Resonator, "nelder-mead", 80, **keys)
    assert costly.best.variables == cheap.best.variables
    assert costly.best["yield"] == cheap.best["yield"]


@pytest.mark.parametrize("jobs", [0, 2])
def test_tolerance_repeats_a_runs_own_trials_from_its_file(tmp_path, jobs):
    problem = {
        "use": "trough-reflector",
        "scenario": {"name": "sheet", "sweep": {"hpbw_target_deg": [60, 65]}},
        "variables": {"feed_height_mm": {"equals": "wall_height_mm / 2"}},
        "define": {"cost": "hpbw_error_deg + back_db / 20"},
        "require": "cost <= 20",
        "errors": {"feed_height_mm": {"uniform": 0.3}, "thickness_mm": {"sigma": "5%"}},
        "trials": 10,
    }
    [run] = beamsmith.run({"problem": problem}, tmp_path / "out.h5", evaluations=3, jobs=0)
    again = beamsmith.analyse_tolerance(tmp_path / "out.h5", trials=10, jobs=jobs)
    own = run.best.tolerance.values["cost"]
    assert again.values["cost"] == pytest.approx(own)
    assert np.ptp(own) > 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_yield": 0.9}, "min_yield needs errors"),
        ({"errors": {"length_mm": {"sigma": 1}}, "min_yield": 0.9}, "needs a requirement"),
        ({"errors": {"length_mm": {"sigma": 1}}, "min_yield": 95}, "less than or equal to 0.999"),
        ({"errors": {"lenght_mm": {"sigma": 1}}}, "errors: .*Did you mean 'length_mm'"),
        ({"errors": {"length_mm": {"sigam": 1}}}, "Did you mean 'sigma'"),
        ({"errors": {"length_mm": 1}}, "write an error as"),
        ({"errors": {"length_mm": {"probability": 0.1}}}, "takes no probability"),
        ({"errors": {"length_mm": {"sigma": 1}}, "maximise": "yield"}, "min_yield = 0.95"),
    ],
)
def test_a_mistake_in_the_errors_is_refused_before_any_run(keys, message):
    with pytest.raises(InputError, match=message):
        task_of(Resonator, **keys)


def test_a_formula_sees_the_error_in_a_parameter_in_each_scenario():
    run = solve(
        Resonator,
        evaluations=20,
        scenario={"sweep": {"frequency_mhz": [500, 1000]}},
        define={"offset_mhz": "frequency_mhz - 1000", "total_db": "loss + 2"},
        require=["offset_mhz <= 10", "total_db <= 3.05"],
        errors={"frequency_mhz": {"sigma": "1%"}, "loss": {"sigma": 0.1}},
    )
    assert run.best["yield"] == pytest.approx(NORMAL.cdf(1) * NORMAL.cdf(0.5), abs=0.05)
    spread = run.best.tolerance.spread("s1.offset_mhz")
    assert spread["standard_deviation"] == pytest.approx(5, rel=0.1)


class Mirrored(Problem):
    """Three positions and a height, each built on both sides of the centre."""

    name = "mirrored"
    whole: bool = False
    mixed: bool = False

    def variables(self):
        sizes = (6, 2) if self.whole else (3, None)
        return [Real("x_mm", -9, 9, size=sizes[0]), Real("height_mm", 0, 9, size=sizes[1])]

    def as_built(self, design):
        x = np.cumsum(design["x_mm"]) if self.mixed else design["x_mm"]
        parts = {"x_mm": np.r_[-x[::-1], x], "height_mm": np.full(2, design["height_mm"])}
        return Mirrored(whole=True), parts

    def goal(self):
        return Goal(minimise="size_mm")

    def evaluate_one(self, design):
        return {"size_mm": np.max(design["x_mm"])}


MIRRORED = {
    "variables": {"x_mm": {"fixed": [2, 2, 5]}, "height_mm": 4},
    "errors": {"x_mm": {"sigma": 0.1}, "height_mm": {"sigma": 0.1}},
}


@pytest.mark.parametrize(
    ("requirement", "share"),
    [
        ("min(x_mm) >= 1.9", NORMAL.cdf(1) ** 4),
        ("x_mm[2] <= 5.1", NORMAL.cdf(1) ** 2),
        ("x_mm >= 1.9", NORMAL.cdf(1) ** 4),
        ("sum(x_mm) <= 9.1", NORMAL.cdf(0.1 / (0.1 * 6**0.5 / 2))),
        ("2 * height_mm <= 8.2", NORMAL.cdf(1) ** 2),
        ("sum(height_mm) <= 4.1", NORMAL.cdf(2**0.5)),
    ],
)
def test_a_formula_follows_every_copy_of_a_value_that_is_built_twice(requirement, share):
    run = solve(Mirrored, require=requirement, **MIRRORED)
    assert run.best["yield"] == pytest.approx(share, abs=0.05)


def test_a_formula_of_parts_that_are_no_copies_gives_no_yield():
    run = solve(Mirrored, params={"mixed": True}, require="min(x_mm) >= 1.9", **MIRRORED)
    assert np.isnan(run.best["yield"])
    assert "the parts of x_mm are not copies" in run.best.warnings[0]


class Steepening(Problem):
    """An error matters much more near the limit: 8 / x is the metric, and x has the error."""

    name = "steepening"

    def variables(self):
        return [Real("x", 0.5, 10, limits=(0.01, 100))]

    def goal(self):
        return Goal(minimise="x", require="mismatch <= 8")

    def evaluate_one(self, design):
        return {"mismatch": 8 / design["x"] ** 2}


@pytest.mark.parametrize("seed", range(2))
def test_min_yield_does_not_overshoot_where_the_need_falls_as_the_room_grows(seed):
    run = solve(Steepening, seed=seed, errors={"x": {"uniform": 0.4}}, min_yield=0.9)
    assert run.feasible
    # The yield is 90 % at 1.32, and 100 % from 1.4.
    assert 1.3 < run.best["x"] < 1.48


def test_too_few_trials_for_the_least_yield_get_a_warning():
    keys = {"errors": {"length_mm": {"sigma": 1.5}}, "min_yield": 0.99, "trials": 10}
    run = solve(Resonator, evaluations=100, **keys, **LONGEST)
    assert "10 trials cannot show a yield of 99.0%: that takes 300" in run.best.warnings
