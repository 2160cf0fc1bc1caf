"""`verify` on a problem whose second solver is 0.25 dB lower, and uncertain by 0.125 dB."""

import json
import shutil
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import beamsmith
from beamsmith import (
    BeamsmithError,
    Goal,
    InputError,
    PluginError,
    Problem,
    SecondSolution,
    Verification,
)
from beamsmith.cli import main
from beamsmith.cli import verify as verify_command
from beamsmith.conformance.problems import check_all
from beamsmith.verification.formatting import metric_table
from support import two_solvers
from support.two_solvers import Rod


def study(use=Rod, **keys):
    variables = {"length_mm": 5} | keys.pop("variables", {})
    problem = {"use": use, "variables": variables, **keys}
    return {"problem": problem, "optimiser": "random", "budget": {"evaluations": 3}}


def checked(source, **options):
    return beamsmith.verify(beamsmith.run(source), study=source, options=options)


def verdicts(found):
    return [each.verdict for each in found.requirements]


def command(*words):
    return CliRunner().invoke(main, [str(each) for each in words])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rod")
    shutil.copy(two_solvers.__file__, folder / "rod.py")
    (folder / "rod.toml").write_text(
        'plugins = ["rod.py"]\noptimiser = "random"\nbudget = { evaluations = 3 }\n[[problem]]\n'
        'use = "rod"\nvariables = { length_mm = 5 }\nrequire = ["gain_dbi >= 4.95"]\n'
    )
    beamsmith.run(folder / "rod.toml", folder / "rod.h5", jobs=0)
    return folder


@pytest.fixture
def folder(made, tmp_path, monkeypatch):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_each_requirement_is_judged_against_the_uncertainty():
    bounds = [f"gain_dbi >= {each}" for each in (4.6, 4.7, 4.8, 4.9)]
    found = checked(study(require=[*bounds, "mass <= 20", "length_mm <= 6"]))
    close = "too close to tell"
    assert verdicts(found) == ["holds", close, close, "fails", "not checked", "holds"]
    assert found.requirements[0][2:6] == pytest.approx((4.75, 0.15, 0.125, 5))
    assert (found.verdict, found.feasible, found.agrees) == ("fails", False, True)
    assert "mass" not in found.metrics and found.metrics["loss_db"] == 0.5


def test_a_notebook_shows_a_check_as_tables():
    shown = checked(study(require=["gain_dbi >= 4.9"]))._repr_html_()
    assert "<table" in shown and "4.75" in shown and "<other>" not in shown


def test_a_report_of_several_problems_says_first_which_fails_its_check(tmp_path):
    source = study(require=["gain_dbi >= 4.9"])
    source["problem"] = [source["problem"] | {"label": each} for each in ("one", "two")]
    beamsmith.run(source, path := tmp_path / "two.h5", jobs=0)
    beamsmith.verify(path, study=source, problem="two")
    page = beamsmith.write_report(path).read_text("utf-8")
    assert "a requirement is missed in: two." in page[: page.index("<table")]


def test_a_requirement_with_no_figure_never_holds():
    found = checked(study(require=["gain_dbi + mass >= 0", "gain_dbi >= 1"]))
    assert (verdicts(found), found.verdict) == (["not checked", "holds"], "not checked")
    assert found.feasible


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 5)), min_size=1, max_size=4))
def test_a_verdict_is_that_of_every_value_within_the_uncertainty(entries):
    values, doubts = np.array(entries, float).T
    goal = Goal(require="level_db <= 0")
    found = Verification(
        design="",
        solver="",
        options={},
        metrics={"level_db": values},
        own_metrics={},
        uncertainty={"level_db": doubts},
        allowed={},
        goal=goal,
    )
    best, worst = (goal.met_by({"level_db": values + side * doubts}) for side in (-1, 1))
    assert found.verdict == ("holds" if worst else "too close to tell" if best else "fails")


def test_formulas_ties_and_steps_reach_the_check():
    found = checked(
        study(
            define={"twice_db": "2 * gain_dbi + width_mm", "slope_db": "band_dbi[1] - band_dbi[0]"},
            maximise="twice_db",
            variables={
                "length_mm": {"equals": "width_mm + 1"},
                "width_mm": {"values": [3, 4]},
                "boost_db": 2,
            },
        )
    )
    assert found.metrics["twice_db"] == found.own_metrics["twice_db"] - 0.5
    assert found.metrics["twice_db"] in (2 * 5.75 + 3, 2 * 6.75 + 4)
    assert found.uncertainty["twice_db"] == 0.25
    assert found.uncertainty["slope_db"] == 0.125 + 0.5  # the two errors must not cancel


def test_a_formula_needs_no_spaces():
    found = checked(study(require=["2*gain_dbi>=9.9", "length_mm+width_mm<=100"]))
    assert verdicts(found) == ["fails", "holds"]


def answering(*arguments, **keys):
    class Answering(Rod):
        def verify(self, design):
            return SecondSolution("other", *arguments, **keys)

    return Answering


def test_a_requirement_does_not_hold_on_a_part_of_its_band():
    problem = answering({"band_dbi": [5.0]}, uncertainty={"band_dbi": 0.1})
    found = checked(study(problem, require="band_dbi <= 6.5"))
    assert (found.verdict, found.confirmed) == ("not checked", False)
    assert "1 value(s) of band_dbi, and the run has 2" in found.warnings[0]


def test_the_table_counts_the_entries_of_a_list_from_one():
    _, rows = metric_table(checked(study()))
    assert [row[0] for row in rows if "[" in row[0]] == ["band_dbi[1]", "band_dbi[2]"]


def test_an_uncertainty_is_never_lost_in_silence():
    assert "states no uncertainty" in checked(study(answering({"gain_dbi": 5}))).warnings[0]
    with pytest.raises(PluginError, match="uncertainty for gain_db,"):
        checked(study(answering({"gain_dbi": 5}, uncertainty={"gain_db": 3})))
    problem = answering({"gain_dbi": 5}, uncertainty={"gain_dbi": 1})
    found = checked(study(problem, require="log10(gain_dbi - 4.5) >= -1"))
    assert found.verdict == "too close to tell"  # a gain of 4.55 would fail


def test_solvers_with_nothing_in_common_confirm_nothing():
    assert not checked(study(answering({"loss_db": 1}))).confirmed


def test_every_scenario_is_checked(tmp_path):
    source = study(
        require=["gain_dbi >= 3.9", "hi.gain_dbi - lo.gain_dbi <= 2.1"],
        scenario=[
            {"name": "hi", "params": {"boost_db": 1}, "require": ["gain_dbi >= 5"]},
            {"name": "lo", "params": {"boost_db": -1}},
        ],
    )
    results, steps = beamsmith.run(source, tmp_path / "out.h5"), []
    found = beamsmith.verify(results, study=source, progress=steps.append)
    assert (found.metrics["hi.gain_dbi"], found.metrics["lo.gain_dbi"]) == (5.75, 3.75)
    assert verdicts(found) == ["fails", "too close to tell", "holds"]
    assert found.requirements[0].scenario == "lo"
    assert "scenario lo: solving" in steps
    assert {"verify-hi-pattern", "verify-lo-match"} <= beamsmith.plot(results).keys()
    with pytest.raises(InputError, match="--scenario NAME: hi, lo"):
        beamsmith.export(results.path, tmp_path / "a.nec", "nec")
    deck = beamsmith.export(results.path, tmp_path / "a.nec", "nec", scenario="lo")
    assert deck.read_text() == "CM 3.75 normal\n"


def test_a_yield_is_not_checked():
    errors = {"length_mm": {"sigma": 0.01}}
    found = checked(study(require="gain_dbi >= 4", errors=errors, min_yield=0.5, trials=20))
    assert sorted(verdicts(found)) == ["holds", "not checked"]


def test_each_point_of_a_front_keeps_its_own_check(tmp_path):
    source = study(minimise="mass", maximise="gain_dbi", variables={"length_mm": [0, 10]})
    source["budget"] = {"evaluations": 30}
    beamsmith.run(source, path := tmp_path / "front.h5")
    beamsmith.verify(path, study=source, point=1)
    front = beamsmith.load(path).best().front
    assert [k for k, each in enumerate(front) if each.verification] == [1]
    assert front[1].verification.metrics["gain_dbi"] == front[1]["gain_dbi"] - 0.25


def test_a_log_gets_a_line_now_and_then_and_not_one_for_each_solve(capsys, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: second)
    monkeypatch.setattr(verify_command, "time", clock)
    second = 0
    with verify_command._progress() as progress:
        for second in range(25):
            progress(f"solve {second}")
    assert capsys.readouterr().err.splitlines() == ["solve 0", "solve 10", "solve 20"]


def test_the_command_prints_stores_and_reports(folder):
    done = command("verify", "rod.h5", "--study", "rod.toml", "--json")
    printed = json.loads(done.stdout)
    assert (printed["solver"], printed["feasible"]) == ("<other>", False)
    assert printed["metrics"]["band_dbi"] == [4.75, 5.75]
    assert beamsmith.load("rod.h5").best().best.verification.as_dict() == printed
    with h5py.File("rod.h5") as file:
        assert file.attrs["format_version"] == 1
    assert "FAILS gain_dbi >= 4.95" in command("show", "rod.h5").stdout
    assert "FAILS" in command("export", "rod.h5", "-o", "out.json").stderr
    page = beamsmith.write_report("rod.h5").read_text("utf-8")
    assert "72.25" in page
    assert "Two solvers: pattern" in page and "&lt;other&gt;" in page and "<other>" not in page

    text = command("verify", "rod.h5", "--study", "rod.toml", "--option", "bias_db=-1").stdout
    assert "every requirement holds" in text and "DISAGREE on gain_dbi" in text
    assert beamsmith.load("rod.h5").best().best.verification.options["bias_db"] == -1


@pytest.mark.parametrize(("bias_db", "status"), [(-0.25, 0), (0, 1), (0.25, 1), (-1, 1)])
def test_strict_passes_only_what_holds_and_agrees(folder, bias_db, status):
    words = "rod.h5", "--study", "rod.toml", "--option", f"bias_db={bias_db}", "--json"
    done = command("verify", *words, "--strict")
    assert (done.exit_code, json.loads(done.stdout)["confirmed"]) == (status, not status)


def test_a_check_of_another_antenna_says_so_and_exports_that_antenna(folder):
    beamsmith.verify("rod.h5", study="rod.toml", options={"bias_db": -0.25, "mesh": "coarse"})
    shown = " ".join(command("show", "rod.h5").stdout.split())
    assert "In <other> with bias_db = -0.25, every requirement holds" in shown
    for options, text in (({"mesh": "fine"}, "5.25 fine"), ({"bias_db": 1}, "4 coarse")):
        deck = beamsmith.export("rod.h5", "a.nec", options={"study": "rod.toml", **options})
        assert deck.read_text() == f"CM {text}\n"


def test_a_failed_or_unstored_check_leaves_the_file_as_it_was(folder):
    before = (folder / "rod.h5").read_bytes()
    for words, code, message in (
        (["--no-store"], 0, ""),
        (["--option", "installed=false"], 1, "not installed"),
        (["--option", "bias=1"], 2, "Did you mean 'bias_db'"),
        (["--time-limit", "1e-9"], 1, "past its time limit"),
    ):
        done = command("verify", "rod.h5", "--study", "rod.toml", *words)
        assert (done.exit_code, message in done.stderr) == (code, True), done.stderr
    assert (folder / "rod.h5").read_bytes() == before


def test_a_stored_design_that_was_changed_disagrees(folder):
    with h5py.File("rod.h5", "r+") as file:
        file["runs/rod/random/0/best/variables/length_mm"][()] = 6.5
    found = beamsmith.verify("rod.h5", study="rod.toml")
    assert "gain_dbi" in found.disagreements
    assert "has changed since the run" in found.warnings[0]
    assert "warning: the file holds gain_dbi = 5" in command("show", "rod.h5").stdout


def test_a_check_goes_when_its_run_is_replaced(folder):
    beamsmith.verify("rod.h5", study="rod.toml")
    words = "rod.toml", "-o", "rod.h5", "--set", "boost_db=-1", "--overwrite", "--jobs", 0
    assert command("run", *words).exit_code == 0
    assert beamsmith.load("rod.h5").best().best.verification is None


def test_the_model_is_exported_without_a_solver(folder):
    options = {"study": "rod.toml", "mesh": "fine", "installed": False}
    assert beamsmith.export("rod.h5", "a.nec", "nec", options).read_text() == "CM 4.75 fine\n"
    with pytest.raises(InputError, match="another kind of model"):
        beamsmith.export("rod.h5", "a.xml", options=options)


def test_a_problem_with_no_second_solver_says_so():
    class Lone(Rod):
        verify = Problem.verify

    with pytest.raises(InputError, match="'rod' has no second solver"):
        checked(study(Lone))


def test_verify_may_be_a_few_lines_with_no_options():
    class Brief(Rod):
        def verify(self, design):
            return {"gain_dbi": design["length_mm"] - 1}

    assert checked(study(Brief)).disagreements == ["gain_dbi"]
    with pytest.raises(InputError, match="takes no option"):
        checked(study(Brief), mesh="fine")


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        ({"gain_dbi": 1.0}, "passed", "gives 1 of the 3"),
        (True, "skipped", "If it is a helper"),
        ({"gain": 1.0}, "failed", "same names"),
        ({"band_dbi": 1.0}, "failed", "the shape"),
        ({"gain_dbi": "high"}, "failed", "real number"),
        (BeamsmithError("no licence"), "skipped", "no licence"),
        (PluginError("broken"), "failed", "broken"),
    ],
)
def test_check_covers_verify(answer, status, words):
    class Tested(Rod):
        def verify(self, design, options=None):
            if isinstance(answer, Exception):
                raise answer
            return answer

    [outcome] = (e for e in check_all(beamsmith.Task.of(Tested())) if e.check == "verify")
    assert (outcome.status, words in outcome.detail) == (status, True), outcome.detail


@pytest.mark.filterwarnings("ignore:Field name")
def test_an_older_problem_may_use_the_name_verify_for_something_else():
    class Flag(Rod):
        verify: bool = True

    class Helper(Rod):
        def verify(self):
            raise AssertionError

    for kind in (Flag, Helper):
        assert "failed" not in [each.status for each in check_all(beamsmith.Task.of(kind()))]
        with pytest.raises(InputError, match="no second solver"):
            checked(study(kind))
