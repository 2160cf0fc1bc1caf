"""What the commands, the report and the exports say of scenarios, variable forms and errors."""

import csv
import json
import re

import numpy as np
import pytest

import beamsmith
from beamsmith import Cut, Exporter, InputError
from beamsmith.contracts.by_scenario import ByScenario, some_of
from support.jobs import Fit, Resonator
from support.studies import invoke

PLUGIN = """
from beamsmith import hookimpl
from support.jobs import Fit, Resonator

class Rod(Resonator):
    name = "rod"

class Curve(Fit):
    name = "curve"

@hookimpl
def beamsmith_problems():
    return [Rod, Curve]
"""
# At 165 mm the reactance is 0.11 * frequency_mhz - 100 ohm, and at 1000 MHz it has σ = 1 ohm.
STUDY = """
plugins = ["models.py"]
budget = { evaluations = 40 }

[[problem]]
use = "rod"
define = { area = "length_mm * width_mm" }
require = ["reactance_ohm <= 11", "width_mm == 33"]
errors = { length_mm = { sigma = 1.5 } }
trials = 200

[problem.variables]
length_mm = { low = 165, high = 180, step = 5 }
width_mm = { equals = "length_mm / 5" }

[[problem.scenario]]
name = "tx"
sweep = { frequency_mhz = [800, 900] }

[[problem.scenario]]
name = "rx"
params = { frequency_mhz = 1000 }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    (folder / "models.py").write_text(PLUGIN)
    (folder / "rod.toml").write_text(STUDY)
    beamsmith.run(folder / "rod.toml", folder / "rod.h5", optimisers="random", jobs=0)
    return folder


@pytest.fixture(scope="module")
def hundred(tmp_path_factory):
    scenario = {"sweep": {"rate": [*np.linspace(0.5, 1, 57), 1.4, *np.linspace(0.6, 1.1, 42)]}}
    path = tmp_path_factory.mktemp("hundred") / "fit.h5"
    study = {"problem": {"use": Fit, "scenario": scenario, "require": "ripple <= 9"}}
    beamsmith.run(study, path, optimisers="closed-form", jobs=0)
    return path


def output(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def words(*arguments):
    return " ".join(output(*arguments).split())


def exported(results, tmp_path, table, **choice):
    path = beamsmith.export(results, tmp_path / "out.csv", options={"table": table}, **choice)
    return list(csv.DictReader(path.read_text().splitlines()))


def test_show_gives_each_scenario_the_one_that_binds_and_the_spread(folder):
    text = words("show", folder / "rod.h5")
    assert "detuning 0.12, worst in tx_1" in text
    assert "reactance_ohm <= 11 met, margin 1 Ω in rx" in text
    assert re.search(r"tx_1 800 \* 0.12 .* -12 .* tx_2 900 0.01 .* rx 1000 0.1 .* \* 10 ", text)
    assert "binding scenario" not in text
    assert "rx.gain_dbi" not in text
    assert text.count("width_mm == 33 met") == 1
    low, high = map(float, re.search(r"reactance_ohm 10 Ω (\S+) to (\S+)", text).groups())
    assert (low, high) == pytest.approx((10 - 1.645, 10 + 1.645), abs=0.3)
    share, least, most = re.search(r"Yield (\S+)% of 200 trials \((\S+)% to (\S+)%", text).groups()
    assert float(least) < 84.1 < float(most)
    assert f"in rx met in {share}%" in text


def test_one_run_gets_no_comparison_and_its_seconds_say_what_they_leave_out(folder):
    text = words("show", folder / "rod.h5")
    assert "vs leader" not in text
    assert re.search(r"search: 40 evaluations in [\d.]+ s, not counting the Monte Carlo", text)


def test_json_has_the_scenarios_and_the_spread(folder, tmp_path):
    shown = json.loads(output("show", folder / "rod.h5", "--json"))["best"]["rod"]
    written = json.loads(beamsmith.export(folder / "rod.h5", tmp_path / "a.json").read_text())
    for facts in (shown, written["best"]["rod"]):
        assert facts["objectives"][0]["binding_scenario"] == "tx_1"
        assert [each.get("binding_scenario") for each in facts["requirements"]] == ["rx", None]
        rx = facts["scenarios"][2]
        assert (rx["parameters"], rx["binds"]) == ({"frequency_mhz": 1000}, ["reactance_ohm <= 11"])
        assert rx["metrics"]["band"] == pytest.approx([0.99, 1.1, 1.21])
        spread = facts["tolerance"]["metrics"]["rx.reactance_ohm"]
        assert spread["standard_deviation"] == pytest.approx(1, rel=0.15)
        assert len(facts["tolerance"]["requirements"]) == 2
        assert facts["variables"] == {"length_mm": 165, "width_mm": 33}


def test_csv_has_the_scenarios_and_the_spread(folder, tmp_path):
    rows = exported(folder / "rod.h5", tmp_path, "scenarios")
    assert [row["binds"] for row in rows] == ["minimise detuning", "", "reactance_ohm <= 11"]
    assert [float(row["reactance_ohm"]) for row in rows] == pytest.approx([-12, -1, 10])
    deviations = [float(row["reactance_ohm standard_deviation"]) for row in rows]
    assert deviations == pytest.approx([0.8, 0.9, 1], rel=0.15)
    named = {row["name"]: row for row in exported(folder / "rod.h5", tmp_path, "tolerance")}
    assert float(named["area"]["nominal"]) == 165 * 33
    assert float(named["yield"]["share_low"]) < 0.841 < float(named["yield"]["share_high"])


def test_a_hundred_scenarios_fit_eighty_columns_and_show_the_one_that_binds(hundred, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = output("show", hundred).splitlines()
    rows = [line for line in lines if re.match(r"s\d+ ", line)]
    assert len(lines) < 70
    assert max(map(len, rows)) <= 80
    assert {row.split()[0] for row in rows if "*" in row} == {"s58"}
    whole = output("show", hundred, "--run", "fit/closed-form/0")
    assert len(set(re.findall(r"^s\d+ ", whole, re.MULTILINE))) == 100


def test_figures_are_few_and_any_scenario_can_be_chosen(hundred):
    figures = beamsmith.plot(hundred)
    assert len(figures) <= 7
    assert {"scenarios", "miss", "s58-miss", "shape"} <= figures.keys()
    errors = beamsmith.load(hundred).best().best.artefacts["scenarios"].columns["error"]
    drawn = {line.get_marker(): line.get_ydata() for line in figures["scenarios"].axes[0].lines}
    assert (list(drawn["o"]), list(drawn["D"])) == (list(errors), [errors.max()])
    assert "s58" in [text.get_text() for text in figures["miss"].legends[0].get_texts()]
    assert "scenario s7" in beamsmith.plot(hundred, scenario="s7")["miss"].get_suptitle()


def test_an_export_never_picks_a_scenario_by_itself(hundred, tmp_path):
    class First(Exporter):
        name = "first"
        needs = Cut

        def render(self, chosen):
            return next(iter(chosen.artefacts(Cut).values())).title

    class Only(First):
        artefact: str | None = None

        def render(self, chosen):
            return chosen.artefact(Cut, self.artefact).title

    path = tmp_path / "out"
    for exporter in (First(), Only(), Only(artefact="miss")):
        with pytest.raises(
            InputError, match="its own miss, so choose one with --scenario NAME: s1"
        ):
            beamsmith.export(hundred, path, exporter)
        assert beamsmith.export(hundred, path, exporter, scenario="s9").read_text().endswith("s9")
    assert beamsmith.export(hundred, path, Only(artefact="s3.miss")).read_text().endswith("s3")
    assert "Wrote" in output("export", hundred, "-o", tmp_path / "shared.dxf")
    assert "Did you mean 's9'" in invoke("export", hundred, "-o", path, "--scenario", "S9").stderr


def test_csv_puts_every_scenarios_rows_in_one_table(hundred, tmp_path):
    rows = exported(hundred, tmp_path, "miss")
    assert rows == exported(hundred, tmp_path, "cut")
    own = [row for row in rows if row.pop("scenario") == "s58"]
    assert own == exported(hundred, tmp_path, "s58.miss")
    assert own == exported(hundred, tmp_path, "miss", scenario="s58")


def test_the_report_of_a_front_kept_in_memory_has_each_points_scenarios_and_yield(tmp_path):
    problem = {
        "use": Resonator,
        "minimise": ["detuning", "length_mm"],
        "require": "reactance_ohm >= -50",
        "scenario": {"name": "band", "sweep": {"frequency_mhz": [900, 1100]}},
        "errors": {"length_mm": {"sigma": 1}},
        "min_yield": 0.8,
        "trials": 20,
        "front_points": 3,
    }
    results = beamsmith.run({"problem": problem}, evaluations=200, optimisers="nsga2", jobs=0)
    page = beamsmith.write_report(results, tmp_path / "page.html").read_text()
    points = re.findall(r"<template>.*?</template>", page, re.DOTALL)
    assert len(points) == len(results.best().front) > 1
    for text in (page[: page.index("</article>")], *points):
        assert all(each in text for each in ("of 20 trials", "worst in band_", "Scenarios: 2"))
    assert "binding scenario" not in page
    assert {"scenarios", "tolerance"} <= beamsmith.plot(results).keys()


def test_describe_gives_the_forms_the_scenarios_and_the_errors(folder):
    text = words("describe", folder / "rod.toml")
    for each in (
        "length_mm 165 to 180, in steps of 5",
        "width_mm length_mm / 5",
        "area length_mm * width_mm",
        "tx_2 frequency_mhz = 900",
        "length_mm normal, σ = 1.5 mm",
        "also accept an error: frequency_mhz, loss Give one only to a physical quantity",
    ):
        assert each in text
    assert "rx.gain_dbi" not in text
    other = folder / "other.toml"
    other.write_text(
        'plugins = ["models.py"]\n[[problem]]\nuse = "curve"\n'
        "variables = { c = { values = [1, 2, 2.5] }, rate = { low = 0.1, high = 2, log = true } }"
    )
    text = words("describe", other)
    for each in ("c x 3 1 | 2 | 2.5", "rate 0.1 to 2, logarithmic", "offer Choose one offer."):
        assert each in text
    sources = json.loads(output("describe", "array", "--json"))["error_sources"]
    assert sources["element_failure"]["takes"] == ["probability"]


def test_evaluate_says_where_a_given_value_leaves_the_steps_or_a_tie(folder):
    def at(*values):
        options = [word for each in values for word in ("--at", each)]
        return json.loads(output("evaluate", folder / "rod.toml", "--json", *options))

    facts = at("length_mm=170")
    assert (facts["variables"]["width_mm"], facts["warnings"]) == (34, [])
    assert facts["scenarios"][2]["metrics"]["reactance_ohm"] == pytest.approx(40 / 3)
    assert at("length_mm=171", "width_mm=30")["warnings"] == [
        "length_mm is not on the study's steps or in its list of values",
        "width_mm does not follow its tie, which gives 34.2",
    ]


def test_tolerance_takes_the_studys_errors_and_show_says_when_it_judged_otherwise(folder, tmp_path):
    path = tmp_path / "rod.h5"
    path.write_bytes((folder / "rod.h5").read_bytes())
    common = ("tolerance", path, "--study", folder / "rod.toml", "--trials", 200, "--jobs", 0)
    own = beamsmith.load(path).best().best["yield"]
    assert json.loads(output(*common, "--json"))["yield"] == own
    assert words(*common, "--require", "reactance_ohm <= 20").count("width_mm == 33 100.0%") == 1
    assert "judged by width_mm == 33, reactance_ohm <= 20. Yield 100.0%" in words("show", path)


def test_tolerance_takes_a_probability(tmp_path):
    path = tmp_path / "array.h5"
    study = {"problem": {"use": "array", "params": {"elements": 4}}}
    beamsmith.run(study, path, optimisers="random", evaluations=2, jobs=0)
    text = words("tolerance", path, "--probability", "element_failure=0.1", "--trials", 4)
    assert "element_failure a probability of 0.1" in text


def test_a_scenarios_settings_are_read_back_whatever_they_hold():
    text = 'a = [1.0, 2.0], b = "x, c = 1", deck = my, own.nec, d = true'
    found = ByScenario({}, {"parameters": [text, ""]}).parameters
    assert found == [{"a": [1, 2], "b": "x, c = 1", "deck": "my, own.nec", "d": True}, {}]


def test_a_few_scenarios_are_those_asked_for_and_others_far_from_them():
    assert some_of("abcdefghi", "bz", 3) == ["b", "e", "i"]
