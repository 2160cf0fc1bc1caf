"""What `auto` chooses, and what it reaches, on smooth, kinked, noisy and stepped problems."""

import math
import zlib
from dataclasses import replace

import moocore
import numpy as np
import pytest

import beamsmith
from beamsmith import Choice, Evaluator, Integer, Real, Subset, Task
from beamsmith_plugins.optimisers.auto.scheduler import Scheduler, share_out_front
from beamsmith_plugins.optimisers.auto.smoothness import difference_step, is_kinked
from support.landscapes import best_of, design_of, landscape, solve, sphere
from support.structured import Line


def noise(x):
    return np.array([zlib.crc32(row.tobytes()) / 2**31 - 1 for row in x])


def with_kinks(x):
    return np.abs((x - 1) @ np.tril(np.ones((4, 4)))).max(axis=1)


def notes_of(evaluator):
    return "\n".join(evaluator._stage.state.notes)


@pytest.mark.parametrize(
    ("function", "step"),
    [
        (sphere, 1e-10),
        (lambda x: sphere(x) + 1e-11 * noise(x), 1e-6),
        (lambda x: sphere(x).round(10), 1e-6),
        (lambda x: sphere(x) + 1e-5 * noise(x), 1e-4),
        (lambda x: sphere(x) + 3 * noise(x), None),
        (lambda x: sphere(x.round()), None),
    ],
)
def test_the_difference_step_is_the_shortest_that_noise_allows(function, step):
    evaluator = Evaluator(Task.of(landscape(function)))
    assert difference_step(evaluator, evaluator.start) == step


@pytest.mark.parametrize(
    ("function", "kinked"), [(sphere, False), (lambda x: x.sum(axis=1), False), (with_kinks, True)]
)
def test_a_kink_is_told_from_a_smooth_minimum_or_a_slope(function, kinked):
    evaluator = Evaluator(Task.of(landscape(function)))
    assert is_kinked(evaluator, np.full(4, 0.6)) == kinked


@pytest.mark.parametrize(
    ("function", "note", "reached"),
    [
        (sphere, "minimax goes first", 1e-8),
        (with_kinks, "a sharp corner", 1e-3),
        (lambda x: sphere(x.round()), "noisy or stepped", 0),
        (lambda x: np.where(noise(x) > 0.6, np.nan, sphere(x)), "", 1e-6),
        (lambda x: np.where(x[:, 0] < 0.5, np.nan, sphere(x)), "", 1e-6),
        (lambda x: sphere(x) + 2 * (1 - np.cos(6 * (x - 1))).sum(axis=1), "look elsewhere", 1e-6),
    ],
    ids=["smooth", "with_kinks", "stepped", "flaky", "failing start", "rugged"],
)
def test_it_finds_the_minimum_and_says_how(function, note, reached):
    found = solve("auto", landscape(function), 2000)
    assert best_of(found) <= reached
    assert note in notes_of(found)
    assert found.used == 2000


def test_it_reaches_the_floor_of_a_narrow_valley_that_lies_across_the_axes():
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    problem = landscape(lambda x: 100 + ((x - 1) @ axes) ** 2 @ np.geomspace(1, 1e7, 4))
    assert best_of(solve("auto", problem, 600)) < 100 + 1e-8


def test_the_method_that_gains_gets_the_budget():
    evaluator = Evaluator(Task.of(landscape(sphere)), evaluations=200)
    evaluator.evaluate(np.zeros(4))
    scheduler, taken = Scheduler(evaluator), []

    def steps(name, places):
        for place in places:
            evaluator.evaluate(np.full(4, place))
            taken.append(name)
            yield

    idle = scheduler.in_turns("idle", steps("idle", np.zeros(200)))
    gaining = scheduler.in_turns("gaining", steps("gaining", np.linspace(0.1, 0.6, 200)))
    scheduler.share_out([idle, gaining], share=0.05, leave=0.1)
    assert taken.count("idle") == 10  # one turn; and the other never began again, or it would lose
    assert evaluator.remaining == 19
    assert notes_of(evaluator) == "auto: gaining improved the design"


def test_on_a_front_the_step_that_adds_volume_gets_the_budget():
    def function(x):
        return {"a": x[:, 0], "b": 1 - x[:, 0] + x[:, 1]}

    problem = landscape(function, Real("x", 0, 1, size=2), minimise=["a", "b"])
    evaluator = Evaluator(Task.of(problem), evaluations=40)
    evaluator.evaluate([[0, 0], [1, 0]])
    steps = [
        lambda: evaluator.evaluate([1, 1]),
        lambda: evaluator.evaluate([evaluator.rng.random(), 0]),
    ]
    share_out_front(evaluator, steps)
    assert len(evaluator.front) == 39


def test_a_smooth_front_is_found_more_closely_than_by_nsga2():
    def zdt1(x):
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return {"a": x[:, 0], "b": g - np.sqrt(g * x[:, 0])}

    def volume(name):
        problem = landscape(zdt1, Real("x", 0, 1, size=8), minimise=["a", "b"])
        return moocore.hypervolume([c.objectives for c in solve(name, problem, 1000).front], ref=1)

    assert volume("auto") > max(volume("nsga2"), 0.97 * 2 / 3)  # the true front's is 2/3


@pytest.mark.parametrize("seed", range(2))
def test_a_front_is_also_sought_from_the_designers_start(seed):
    def wells(x):
        """The start is poor, but on the slope of a well that is too narrow to meet by chance."""
        squares = ((x[:, 1:] - 0.9) ** 2).sum(axis=1)
        rest = np.minimum(1 + (x[:, 1:] ** 2).sum(axis=1), 1e3 * squares)
        return {"a": x[:, 0] + rest, "b": 1 - x[:, 0] + rest}

    start = Real("x", 0, 1, size=4, default=[0.5, 0.93, 0.93, 0.93])
    found = solve("auto", landscape(wells, start, minimise=["a", "b"]), 1500, seed=seed)
    assert min(each.objectives.sum() for each in found.front) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("angles", "method"), [(40, "surrogate"), (400, "minimax goes first")])
def test_few_evaluations_go_to_differences_if_the_samples_are_many(angles, method):
    line = Line(offer="samples", angles=angles)
    assert method in notes_of(solve("auto", line, 16 * (line.pairs + 1)))


def test_noise_does_not_keep_it_from_the_true_minimum():
    found = solve("auto", landscape(lambda x: sphere(x) + 0.1 * noise(x)), 1500)
    assert design_of(found)["x"] == pytest.approx(1, abs=0.25)


def test_with_derivatives_the_best_design_comes_early():
    line = Line()
    found = solve("auto", line, 300)
    arrivals = found._stage.archive.arrivals
    assert next(at for at, _, value in arrivals if value[0] < line.limit_db + 0.02) < 50
    assert "gives derivatives" in notes_of(found)


def test_mixed_variables_under_a_constraint():
    def function(x, n, kind):
        return {"f": (x - 2) ** 2 + (n - 6.2) ** 2 + (kind != "c"), "total": x + n}

    variables = Real("x", -3, 3), Integer("n", 0, 20), Choice("kind", "abcd")
    design = design_of(solve("auto", landscape(function, *variables, require="total <= 7.5"), 1000))
    assert design == {"x": pytest.approx(1.5, abs=1e-4), "n": 6, "kind": "c"}


def test_a_subset_and_integers_with_no_help_from_the_problem():
    costs = np.random.default_rng(0).permutation(30)
    variables = Subset("on", 8, 30), Integer("n", -9, 9, size=3)
    found = solve("auto", landscape(lambda on, n: on @ costs + sphere(n), *variables), 2500)
    assert best_of(found) == sum(range(8))


def test_few_costly_evaluations_go_to_the_surrogate_unless_there_are_derivatives():
    for problem, modelled in [(landscape(sphere), True), (Line(), False)]:
        task = replace(Task.of(problem), costly=True)
        found = Evaluator(task, evaluations=40)
        found.run(task.optimiser("auto"))
        assert ("surrogate" in notes_of(found)) == modelled


def test_a_projection_that_raises_is_left_out():
    class Broken(Line):
        def projections(self, task):
            return {"none": object()}

    found = solve("auto", Broken(), 200)
    assert "fourier-projection failed" in notes_of(found)
    assert found.used == 200


def test_a_discrete_trade_off_goes_to_a_population():
    problem = landscape(
        lambda n: {"a": n, "b": (n - 6) ** 2}, Integer("n", 0, 9), minimise=["a", "b"]
    )
    found = solve("auto", problem, 200)
    assert [each.objectives[0] for each in found.front] == list(range(7))
    assert "nsga2" in notes_of(found)


@pytest.mark.parametrize("objectives", [["a"], ["a", "b"]])
@pytest.mark.parametrize("evaluations", [None, 10**9])
def test_a_time_limit_ends_it_with_a_design(objectives, evaluations):
    task = Task.of(landscape(lambda x: {"a": sphere(x), "b": sphere(-x)}, minimise=objectives))
    found = Evaluator(task, evaluations=evaluations, seconds=0.2)
    found.run(task.optimiser("auto"))
    assert found.remaining == 0 and math.isfinite(best_of(found))


@pytest.mark.parametrize("objectives", [["a"], ["a", "b"]])
@pytest.mark.parametrize("value", [np.nan, 1.0])
def test_a_hopeless_problem_ends_at_its_budget(objectives, value):
    def function(x):
        return dict.fromkeys("abc", np.full(len(x), value))

    found = solve("auto", landscape(function, minimise=objectives, require="c <= 0"), 400)
    assert found.used == 400 and not found.front


@pytest.mark.parametrize(("least", "note"), [(2, "f is 2"), (20, "it found no design that meets")])
def test_only_a_feasible_design_is_quoted_as_the_best_with_no_steps(least, note):
    problem = landscape(lambda x: {"f": x, "g": x}, Real("x", 0, 10), require=f"g >= {least}")
    study = {"problem": {"use": problem, "variables": {"x": {"step": 1}}}}
    [run] = beamsmith.run(study, evaluations=200, jobs=0)
    assert f"with no steps, {note}" in " ".join(run.notes)
