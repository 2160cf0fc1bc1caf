"""minimax, lbfgs and projected-gradient, on problems whose optima are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beamsmith
from beamsmith import Evaluator, Goal, Integer, Periodic, Real, Recipe, Task
from beamsmith_plugins.optimisers.gradient.merit import Merit
from beamsmith_plugins.optimisers.gradient.restoration import restore
from beamsmith_plugins.optimisers.gradient.trajectory import StepLengths, Trajectory
from support.landscapes import best_of, design_of, landscape, solve, sphere
from support.structured import Fence, Line

ALL = ["minimax", "lbfgs", "projected-gradient"]
NULL_MASK = [
    {"from_deg": first, "to_deg": last, "upper_db": level}
    for first, last, level in [(-90, -2.4, -30), (2.4, 90, -30), (-50, -35, -70)]
]


@pytest.mark.parametrize("offer", ["jacobian", "samples"])
def test_the_epigraph_reaches_dolphs_limit_from_a_few_of_many_samples(offer):
    line = Line(offer=offer, angles=3000)
    found = solve("minimax", line, 400, method="epigraph")
    assert best_of(found) == pytest.approx(line.limit_db, abs=1e-3)


def test_a_large_problem_gets_the_soft_maximum():
    line = Line(offer="gradient", pairs=80, angles=800)
    found = solve("minimax", line, 1200)
    assert "smoothed worst case" in found._stage.state.notes[0]
    assert best_of(found) < line.limit_db + 0.01


@pytest.mark.parametrize(
    ("params", "limit_db", "within_db"),
    [
        ({"elements": [8, 8], "main_lobe_u": 0.35}, -28.727, 0.03),
        ({"elements": 80, "vary": ["amplitude", "phase"], "mask": NULL_MASK}, -8.759, 0.05),
    ],
)
def test_convex_arrays_end_at_the_limit_that_cvxpy_proves(params, limit_db, within_db):
    minimax = {"use": "minimax", "params": {"starts": 1}}
    study = {"problem": [{"use": "array", "params": params}], "optimiser": [minimax]}
    results = beamsmith.run(study, jobs=0)
    assert limit_db - 0.002 < results.score(results.runs[0]) < limit_db + within_db


@pytest.mark.parametrize(
    ("name", "size", "tolerance"),
    [
        ("minimax", 5, 1e-5),
        ("minimax", 100, 5e-3),
        ("lbfgs", 5, 2e-3),
        ("projected-gradient", 5, 2e-2),
    ],
)
def test_a_constraint_holds_at_the_optimum_from_an_infeasible_start(name, size, tolerance):
    fence = Fence(size=size)
    found = solve(name, fence, 1500)
    assert found.best.feasible
    assert -best_of(found) == pytest.approx(fence.highest, rel=tolerance)


@pytest.mark.parametrize("method", ["epigraph", "soft"])
def test_a_spread_can_be_the_limit_or_the_objective(method):
    # With two entries, the pair on the ball that lies 0.2 apart is (0.6, 0.8).
    for goal, expected in [
        (Goal(maximise="lowest", require=["radius <= 1", "spread <= 0.2"]), -0.4),
        (Goal(minimise="spread", require=["radius <= 1", "lowest >= 0.4"]), 0.2),
    ]:
        task = Task.of(Fence(size=2), goal)
        found = Evaluator(task, evaluations=500)
        found.run(task.optimiser("minimax", {"method": method}))
        assert found.best.feasible
        assert best_of(found) == pytest.approx(expected, abs=2e-3)


@given(st.integers(0, 1000), st.booleans())
def test_the_merits_weights_give_its_gradient(seed, restoring):
    goal = Goal(maximise="lowest", require=["radius <= 1", "spread <= 0.5"])
    evaluator, rng = Evaluator(Task.of(Fence(), goal)), np.random.default_rng(seed)
    trajectory = Trajectory(evaluator, rng.uniform(0.2, 0.8, 5), StepLengths())
    merit, local, step = Merit(trajectory, restoring), trajectory.here, 1e-7 * rng.normal(size=5)
    merit.learn(local)
    ahead, behind = (merit(trajectory.visit(local.point + sign * step))[0] for sign in (1, -1))
    assert (ahead - behind) / 2 == pytest.approx(
        trajectory.gradient(local, merit(local)[1]) @ step, 1e-3
    )


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_objectives_unit_does_not_matter(name, scale):
    found = solve(name, landscape(lambda x: scale * sphere(x)), 200)
    assert design_of(found)["x"] == pytest.approx(1, abs=1e-2)


@pytest.mark.parametrize("name", ALL)
def test_one_descent_crosses_the_seam_of_a_periodic_variable(name):
    problem = landscape(lambda x: -np.cos(x + 2.9), Periodic("x", default=2.8))
    task = Task.of(problem)
    found = Evaluator(task, evaluations=1000)
    found.run(task.optimiser(name, {"starts": 1}))
    assert design_of(found)["x"] == pytest.approx(-2.9, abs=1e-3)
    assert found.used < 300


@pytest.mark.parametrize("name", ALL)
def test_restarts_leave_a_stationary_start_and_a_poor_basin(name):
    def wells(x):
        return (x**2 - 4) ** 2 + x**3 / 2

    assert design_of(solve(name, landscape(wells, Real("x", -4, 4)), 500))["x"] < -2


@pytest.mark.parametrize("name", ALL)
def test_a_step_into_designs_that_fail_is_cut_back(name):
    problem = landscape(lambda x: np.where(x.max(axis=1) > 1.05, np.nan, sphere(x)))
    assert best_of(solve(name, problem, 400)) < 1e-4


def test_a_crease_in_a_constraint_does_not_leave_the_design_just_outside():
    def corner(x):
        return {
            "f": -x @ [1, 0.3],
            "peak_db": np.maximum(x[:, 1] ** 2 + x[:, 0], 40 * x[:, 0] - 19),
        }

    problem = landscape(corner, Real("x", 0, 1, 0.1, size=2), require="peak_db <= 1")
    assert best_of(solve("minimax", problem, 300)) == pytest.approx(-0.5 - 0.3 * 0.5**0.5, abs=1e-3)


def test_recipes_are_scored_first_unless_declined_and_one_that_raises_is_passed_over():
    class Helped(Fence):
        def recipes(self, task):
            return {
                "broken": Recipe(lambda rng: 1 / 0),
                "trap": Recipe(lambda rng: pytest.fail("it is no start"), start=False),
                "exact": Recipe(lambda rng: {"x": self.heights * self.highest}),
            }

    assert -best_of(solve("minimax", Helped(), 1)) == pytest.approx(Helped().highest)
    assert not solve("minimax", Helped(), 1, recipes=False).best.feasible


def test_a_longer_difference_sees_through_rounding():
    problem = landscape(lambda x: sphere(x).round(4))
    assert best_of(solve("minimax", problem, 60, difference_step=1e-3)) < 1e-2
    assert best_of(solve("minimax", problem, 6)) > 3


@pytest.mark.parametrize("name", ALL)
def test_a_problem_with_no_continuous_variable_is_refused(name):
    task = Task.of(landscape(lambda x: x, Integer("x", 0, 9)))
    assert "continuous" in task.refuses(task.optimiser(name))


@pytest.mark.parametrize(
    ("name", "size"), [("minimax", 5), ("lbfgs", 90), ("auto", 5), ("auto", 90)]
)
def test_polish_brings_a_design_inside_the_final_analysis_at_little_loss(name, size):
    fence = Fence(size=size, error=0.02)
    [run] = beamsmith.run(fence, optimisers=[name], evaluations=1200, jobs=0)
    assert run.feasible
    assert run.best["lowest"] > 0.97 * fence.highest


@pytest.mark.parametrize("offer", ["jacobian", "gradient", "samples"])
def test_restoring_lowers_many_rows_at_once_by_a_short_step(offer):
    line = Line(offer=offer)
    level_db = line.limit_db + 0.1
    start = solve("minimax", Line(), 100).best.point * np.linspace(0.98, 1, line.pairs)
    goal = Goal(minimise="sidelobe_db", require=f"sidelobe_db <= {level_db}")
    trajectory = Trajectory(Evaluator(Task.of(line, goal)), start, StepLengths())
    assert trajectory.here.scores.violation[0] > 0
    restore(trajectory)
    assert trajectory.best.scores.violation[0] == 0
    assert np.abs(trajectory.best.point - start).max() < 0.01
