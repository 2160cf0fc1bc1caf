"""A plain function in one call, and a problem handed to scipy or pymoo in one."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import differential_evolution, minimize

import beamsmith
from beamsmith import BeamsmithError, Goal, InputError, Problem, Real


class Plate(Problem):
    name = "plate"
    loss: float = 0.0

    def variables(self):
        return [Real("width_mm", 10, 100), Real("height_mm", 10, 100)]

    def goal(self):
        return Goal(maximise="area")

    def evaluate(self, x):
        return {"area": x["width_mm"] * x["height_mm"] * (1 - self.loss)}


def plate(**keys):
    """Of all plates with width + 2 height <= 120, that of 60 by 30 is the largest."""
    limit = {"define": {"edge_mm": "width_mm + 2 * height_mm"}, "require": "edge_mm <= 120"}
    return {"problem": [{"use": Plate} | limit | keys]}


def test_a_function_is_minimised_within_its_bounds():
    run = beamsmith.minimize(lambda x: (x - [1, 9]) @ (x - [1, 9]), [(-5, 5)] * 2, evaluations=200)
    assert run.best["x"] == pytest.approx([1, 5], abs=1e-3)
    assert run.best["f"] == pytest.approx(16, abs=1e-4)


def test_its_constraints_are_met():
    run = beamsmith.minimise(
        np.sum, [(-5, 5)] * 2, constraints=lambda x: [x @ x - 25, -3 - x[0]], evaluations=300
    )
    assert run.feasible
    assert run.best["x"] == pytest.approx([-3, -4], abs=0.01)


def test_it_may_have_several_objectives_a_start_and_any_optimiser():
    seen = []

    def both(x):
        seen.append(x[0])
        return x[0] ** 2, (x[0] - 2) ** 2

    optimiser = {"use": "nsga2", "params": {"population": 10}}
    run = beamsmith.minimise(
        both, (-5, 5), objectives=2, start=[1.5], optimizer=optimiser, evaluations=60, seed=7
    )
    assert (seen[0], run.seed, run.evaluations) == (pytest.approx(1.5), 7, 60)
    assert len(run.front) > 10
    assert all(-0.2 < each["x"][0] < 2.2 for each in run.front)


@pytest.mark.parametrize(
    ("function", "bounds", "options", "message"),
    [
        (np.sum, [(0, 1, 2)], {}, "a pair"),
        (np.sum, [(0, None)], {}, "finite"),
        (np.sum, [(1, 0)], {}, "reversed"),
        (np.sum, [(0, 1)], {"constraints": [np.sum]}, "one function"),
        (np.sum, [(0, 1)], {"optimiser": "nsga2"}, "several objectives"),
        (np.sum, [(0, 1)], {"optimiser": "NSGA-II"}, "Did you mean 'nsga2'"),
        (np.sum, [(0, 1)], {"optimiser": "NSGA-III"}, "Did you mean 'nsga3'"),
        (lambda x: x, [(0, 1)] * 2, {}, "gave 2 value"),
        (lambda x: None, [(0, 1)], {}, "real numbers, not None"),
        (np.sum, [(0, 1)], {"constraints": lambda x: x[0] < 1}, "real numbers"),
        (lambda x: x[3], [(0, 1)], {}, "IndexError"),
    ],
)
def test_a_call_that_cannot_work_says_why(function, bounds, options, message):
    with pytest.raises(BeamsmithError, match=message):
        beamsmith.minimise(function, bounds, evaluations=5, **options)


def test_scipy_solves_a_study_with_its_formulas_and_scenarios():
    problem = beamsmith.to_scipy(plate(scenario={"sweep": {"loss": [0, 0.5]}}))
    found = minimize(**problem, method="COBYQA")
    design = problem.analyse(found.x)
    assert design.feasible
    assert (design["width_mm"], design["height_mm"]) == pytest.approx((60, 30), abs=0.05)
    assert -found.fun == pytest.approx(design["area"]) == pytest.approx(900, abs=0.1)


def test_a_global_method_takes_the_same_arguments():
    problem = beamsmith.to_scipy(Plate, params={"loss": 0.5})
    found = differential_evolution(problem["fun"], problem["bounds"], maxiter=5, rng=0)
    assert problem.analyse(found.x)["area"] == pytest.approx(5000)


def test_pymoo_solves_a_study_with_steps():
    steps = {"width_mm": {"low": 10, "high": 100, "step": 10}}
    problem = beamsmith.to_pymoo(plate(variables=steps, start={"height_mm": 19}))
    assert problem.analyse(problem.start)["height_mm"] == pytest.approx(19)
    found = pymoo_minimize(problem, GA(40), ("n_gen", 20), seed=0)
    design = problem.analyse(found.X)
    assert design.feasible
    assert (design["width_mm"], design["height_mm"]) == (60, pytest.approx(30, abs=0.3))


def test_a_trade_off_goes_to_pymoo_alone():
    study = plate(maximise="area", minimise="edge_mm")
    problem = beamsmith.to_pymoo(study)
    found = pymoo_minimize(problem, NSGA2(10), ("n_gen", 3), seed=0, save_history=True)
    design = problem.analyse(found.X[0])
    assert sorted(found.F[0]) == pytest.approx([-design["area"], design["edge_mm"]])
    with pytest.raises(InputError, match="one at a time"):
        problem.analyse(found.X)
    with pytest.raises(InputError, match="to_pymoo"):
        beamsmith.to_scipy(study)


class Corner(Problem):
    """The greatest x + y lies at (2, 3), where both entries of a list are at their limit."""

    name = "corner"

    def variables(self):
        return [Real("x", 0, 10), Real("y", 0, 10)]

    def goal(self):
        return Goal(maximise="total", require="loads <= 1")

    def metrics(self):
        return {"total": "x + y", "loads": "Two loads"}

    def evaluate_one(self, design):
        x, y = design["x"], design["y"]
        if x > 9:
            raise RuntimeError("no mesh")
        return {"total": x + y, "loads": [(3 * x + y) / 9, (x + 4 * y) / 14]}


def test_scipy_has_each_entry_of_a_list_as_a_constraint():
    problem = beamsmith.to_scipy(Corner)
    [constraint] = problem["constraints"]
    assert constraint.fun([0.3, 0]) == pytest.approx([0, 3 / 14 - 1], abs=1e-4)
    found = minimize(**problem, method="SLSQP")
    assert found.x == pytest.approx([0.2, 0.3], abs=1e-4)
    assert found.nfev < 20


def test_the_cause_of_the_first_failure_is_not_lost():
    problem = beamsmith.to_scipy(Corner)
    problem["fun"](problem["x0"])
    with pytest.warns(UserWarning, match="no mesh") as caught:
        assert problem["fun"]([1, 0]) == problem["fun"]([1, 1]) == 1e30
    assert len(caught) == 1
    assert list(problem["constraints"][0].fun([1, 0])) == [1e30] * 2
    with pytest.warns(UserWarning, match="no mesh"):
        beamsmith.to_pymoo(Corner).evaluate(np.ones((1, 2)))


def test_a_point_that_is_not_in_the_unit_box_is_not_analysed_in_silence():
    problem = beamsmith.to_scipy(Plate)
    assert not problem.analyse([1 + 1e-9, 0]).warnings
    assert "from 0 to 1" in problem.analyse([60, 30]).warnings[0]
    with pytest.raises(InputError, match="finite"):
        problem.analyse([np.nan, 0])


def test_a_misspelt_metric_is_refused_at_once():
    with pytest.raises(InputError, match="Did you mean 'total'"):
        beamsmith.to_scipy({"problem": [{"use": Corner, "maximise": "totl"}]})


def test_a_yield_is_refused_and_not_ignored():
    with pytest.raises(InputError, match="min_yield"):
        beamsmith.to_pymoo(plate(errors={"width_mm": {"sigma": 1}}, min_yield=0.9))


def test_a_python_caller_is_told_of_the_argument_that_chooses_a_problem():
    study = {"problem": [{"use": Corner, "label": each} for each in "ab"]}
    with pytest.raises(InputError, match="choose with the argument `problem`: a, b"):
        beamsmith.to_scipy(study)
