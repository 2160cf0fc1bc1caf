"""Yields against closed forms, and what a results file may and may not cause."""

import json
import math
import shutil
import sys

import h5py
import numpy as np
import pytest
import tomli_w
from scipy import stats

import beamsmith
from beamsmith import Goal, InputError, Periodic, Problem, Real, analyse_tolerance
from support.studies import TOYS, invoke, toy_study, write_study


class Stack(Problem):
    """Parts whose lengths add up, beside a kink, a parabola and a dial."""

    name = "stack"

    def variables(self):
        return [
            Real("free", 0, 1),
            Real("parts_mm", [10, 20], [10, 20], size=2),
            Real("shim_mm", 0, 0, limits=(0, 9)),
            Real("many", 0, 0, size=100),
            Real("centred", 0, 0),
            Periodic("dial_rad"),
        ]

    def goal(self):
        return Goal(minimise="free", require="length_mm <= 51")

    def evaluate_one(self, x):
        if x["centred"] > 50:
            raise RuntimeError("it fell over")
        return {
            "length_mm": x["parts_mm"] @ [3, 1] + x["shim_mm"],
            "kink": abs(x["centred"]),
            "square": x["centred"] ** 2,
            "total": x["many"].sum(),
            "both": x["parts_mm"],
            "turn": x["dial_rad"],
        }


@pytest.fixture(scope="module")
def stack():
    study = {"problem": [{"use": Stack, "variables": {"dial_rad": 3.1}}]}
    results = beamsmith.run(study, optimisers="random", evaluations=3, jobs=0)
    return lambda **options: analyse_tolerance(results, study=Stack, **options)


def test_a_linear_stack_has_the_yield_of_its_normal_law(stack):
    found = stack(sigma={"parts_mm": [0.2, 0.8]}, trials=3000)
    low, high = found.yield_interval
    assert low < stats.norm.cdf(1) < high
    wilson = stats.binomtest(round(3000 * found.yield_share), 3000).proportion_ci(method="wilson")
    assert (low, high) == pytest.approx(wilson)
    assert found.spread("length_mm")["standard_deviation"] == pytest.approx(1, rel=0.04)
    assert dict(found.ranking("length_mm")) == pytest.approx(
        {"parts_mm[2]": 0.8, "parts_mm[1]": 0.6}
    )


def test_uniform_and_relative_errors_and_limits_on_a_list(stack):
    found = stack(
        uniform={"parts_mm": "10%"},
        require=["length_mm <= 99", "both >= 9.5", "both <= 21"],
        trials=2000,
    )
    assert found.yield_share == pytest.approx(0.75 * 0.75, abs=0.03)
    assert found.spread("greatest both")["greatest"] == pytest.approx(22, abs=0.02)
    assert found.ranking("length_mm")[0] == ("parts_mm[1]", pytest.approx(3 / math.sqrt(3)))


def test_effects_are_seen_at_an_optimum_and_in_long_vectors(stack):
    found = stack(sigma={"centred": 0.5, "many": 0.1}, trials=100)
    assert found.ranking("kink") == [("centred", pytest.approx(0.5))]
    assert found.ranking("square") == [("centred", pytest.approx(math.sqrt(3) * 0.25))]
    assert found.ranking("total") == [("many", pytest.approx(1, rel=0.3))]


def test_a_requirement_with_no_margin_is_pointed_out_and_can_be_ignored(stack):
    errors = {"sigma": {"parts_mm": 1}, "trials": 20}
    assert not stack(**errors, require="length_mm <= 60").warnings
    assert "almost no margin" in stack(**errors, require="length_mm <= 50").warnings[0]
    assert "even with no error" in stack(**errors, require="length_mm <= 49").warnings[0]
    assert stack(**errors, ignore="length_mm").yield_share is None


def test_a_seed_repeats_whatever_else_is_in_error(stack):
    alone = stack(sigma={"centred": 1}, trials=20).values["kink"]
    assert (stack(sigma={"many": 1, "centred": 1}, trials=20).values["kink"] == alone).all()
    assert (stack(sigma={"centred": 1}, trials=20, seed=1).values["kink"] != alone).all()


def test_angles_wrap_limits_hold_and_failures_miss(stack):
    found = stack(uniform={"dial_rad": "10deg", "shim_mm": 0.5, "centred": 100}, trials=400)
    turn = found.values["turn"][~found.failed]
    assert turn.min() < -3 < 3 < turn.max() <= np.pi
    assert np.degrees(abs(turn % (2 * np.pi) - 3.1).max()) == pytest.approx(10, abs=0.3)
    assert found.spread("length_mm")["least"] == 50
    assert found.yield_share == 1 - found.failed.mean() == pytest.approx(0.75, abs=0.06)
    assert "took shim_mm past" in found.warnings[0]
    assert "it fell over" in found.warnings[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "state an error"),
        ({"sigma": {"part_mm": 1}}, "Did you mean 'parts_mm'"),
        ({"sigma": {"parts_mm": -1}}, "a number from 0 in mm"),
        ({"sigma": {"parts_mm": "0,5"}}, "a number from 0 in mm"),
        ({"sigma": {"parts_mm": "2 deg"}}, "a number from 0 in mm"),
        ({"sigma": {"parts_mm": [1, 2, 3]}}, "a list of 2 numbers"),
        ({"sigma": {"dial_rad": "2%"}}, "wraps round"),
        ({"sigma": {"shim_mm": "2%"}}, "is 0"),
        ({"sigma": {"free": 1}, "uniform": {"free": 1}}, "two errors"),
        ({"sigma": {"free": 1}, "require": "lenght_mm <= 1"}, "Did you mean 'length_mm'"),
        ({"sigma": {"free": 1}, "trials": 10**9}, "trials must be"),
    ],
)
def test_bad_errors_are_refused(stack, options, message):
    with pytest.raises(InputError, match=message):
        stack(**options)


def test_random_phase_errors_cost_the_gain_that_ruze_predicts():
    study = {
        "problem": [
            {"use": "array", "params": {"elements": 40, "vary": "phase", "symmetric": False}}
        ]
    }
    study["optimiser"] = [{"use": "closed-form", "params": {"method": "uniform"}}]
    found = analyse_tolerance(beamsmith.run(study, jobs=0), sigma={"phase_rad": 0.4}, trials=60)
    kept = np.mean(
        10 ** ((found.values["directivity_dbi"] - found.nominal["directivity_dbi"]) / 10)
    )
    assert kept == pytest.approx(math.exp(-0.16) + (1 - math.exp(-0.16)) / 40, abs=0.012)


def test_the_outcome_is_stored_shown_and_dropped_with_its_run(tmp_path):
    study, path = write_study(tmp_path, {"trade_off": True}), tmp_path / "out.h5"
    beamsmith.run(study, path, jobs=0)
    arguments = (
        "tolerance",
        path,
        "--study",
        study,
        "--sigma",
        "x=0.1",
        "--trials",
        20,
        "--point",
        0,
    )
    assert "no requirement" in invoke(*arguments, "--no-store").stdout
    assert "tolerance" not in beamsmith.plot(path, point=0)
    found = json.loads(
        invoke(*arguments, "--sigma", "y=0.1", "--require", "height <= 0.02", "--json").stdout
    )
    with h5py.File(path) as file:
        heights = file["runs/bowl/walk/0/tolerance/0/values/height"][()]
    assert found["yield"] == (heights <= 0.02).mean() > 0
    assert f"Yield {found['yield']:.1%} of 20" in beamsmith.write_report(path).read_text()
    assert {"tolerance", "sensitivity"} < set(beamsmith.plot(path, point=0))
    beamsmith.run(study, path, params={"centre": 0.2}, overwrite=True, jobs=0)
    assert "Yield" not in beamsmith.write_report(path).read_text()
    assert "params.centre was 0.2 and is now 0.3" in invoke(*arguments).stderr
    assert invoke(*arguments, "--set", "centre=0.2").exit_code == 0


def test_input_files_are_found_by_name_and_checked(tmp_path):
    (home := tmp_path / "home" / "data").mkdir(parents=True)
    (home / "taper.csv").write_text("1\n2\n2\n1\n")
    problem = {"use": "array", "params": {"elements": 4, "amplitudes": "data/taper.csv"}}
    (study := home.parent / "s.toml").write_text(tomli_w.dumps({"problem": [problem]}))
    path = beamsmith.run(
        study, home.parent / "out.h5", optimisers="random", evaluations=3, jobs=0
    ).path
    options = ("--sigma", "amplitude=1%", "--trials", 4)
    assert invoke("tolerance", path, *options).exit_code == 0
    moved = shutil.copy(path, tmp_path)
    assert "cannot find its input file taper.csv" in invoke("tolerance", moved, *options).stderr
    assert invoke("tolerance", moved, *options, "--study", study).exit_code == 0
    (home / "taper.csv").write_text("1\n3\n3\n1\n")
    for extra in ((), ("--study", study)):
        assert "has changed" in invoke("tolerance", path, *options, *extra).stderr


def test_a_results_file_alone_loads_no_plugin_file(tmp_path):
    marker, plugin = tmp_path / "marker", tmp_path / "mine.py"
    plugin.write_text(TOYS.read_text())
    beamsmith.run(toy_study(plugins=[str(plugin)]), tmp_path / "out.h5", jobs=0)
    plugin.write_text(f"open({str(marker)!r}, 'w').close()")
    result = invoke("tolerance", tmp_path / "out.h5", "--sigma", "x=1")
    assert (result.exit_code, "--study" in result.stderr, marker.exists()) == (2, True, False)


def test_a_results_file_alone_starts_no_program(tmp_path):
    log = tmp_path / "log"
    script = (
        f"open({str(log)!r}, 'a').write('.'); open('r.json', 'w').write('{{\"f\": {{{{ x }}}} }}')"
    )
    params = {"command": [sys.executable, "-S", "-c", script], "output": "r.json", "read": "f"}
    problem = {"use": "command", "params": params, "variables": {"x": [0, 1]}, "minimise": "f"}
    (study := tmp_path / "s.toml").write_text(tomli_w.dumps({"problem": [problem]}))
    path = beamsmith.run(
        study, tmp_path / "out.h5", optimisers="random", evaluations=2, jobs=0
    ).path
    log.write_text("")
    options = ("--sigma", "x=0.1", "--trials", 2)
    assert "calls a solver" in invoke("tolerance", path, *options).stderr
    assert not log.read_text()
    with h5py.File(path, "r+") as file:
        file.attrs["overrides"] = json.dumps({"params": {"command": ["never-run"]}})
    assert invoke("tolerance", path, *options, "--study", study).exit_code == 0
    assert log.read_text()


def test_a_model_that_has_changed_is_pointed_out(tmp_path):
    path = beamsmith.run(
        "flat-top-array", tmp_path / "out.h5", optimisers="closed-form", jobs=0
    ).path
    with h5py.File(path, "r+") as file:
        file["runs/flat-top-array/closed-form/0/best/metrics/stop_level_db"][()] += 1
    name = next(iter(beamsmith.load(path).best().best.variables))
    found = analyse_tolerance(path, sigma={name: 0.001}, trials=2)
    assert "the model has changed since the run: stop_level_db" in found.warnings[0]


def as_designed(use, **params):
    study = {"problem": [{"use": use, "params": params}]}
    return beamsmith.run(study, optimisers="closed-form", evaluations=1, jobs=0)


def test_an_arrays_strongest_elements_err_both_ways():
    results = as_designed("array", elements=4)
    assert results.best().best.variables["amplitude"].max() == pytest.approx(1)
    assert not analyse_tolerance(results, sigma={"amplitude": "5%"}, trials=10).warnings


@pytest.mark.parametrize("bits", [None, 3])
def test_errors_that_the_model_rounds_are_not_passed_off_as_real(bits):
    results = as_designed("phase-only-array", elements=32, basis="polynomial", phase_bits=bits)
    found = analyse_tolerance(results, sigma={"coefficients_rad": 0.2}, trials=10)
    assert any("rounds coefficients_rad" in line for line in found.warnings) == bool(bits)
