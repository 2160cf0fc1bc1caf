import numpy as np
import pytest

import beamsmith
from beamsmith import Evaluator, Integer, Periodic, Real, Subset, Task
from beamsmith_plugins.optimisers.surrogate import history, interpolant
from beamsmith_plugins.optimisers.surrogate.interpolant import Interpolant
from beamsmith_plugins.optimisers.surrogate.search import Search
from support.landscapes import best_of, design_of, landscape, solve, sphere


def test_it_lands_on_a_constraint_in_few_evaluations():
    problem = landscape(lambda x: {"f": x.sum(axis=1), "g": (x * x).sum(axis=1)}, require="g <= 4")
    found = solve("surrogate", problem, 90)
    assert found.best.feasible
    assert best_of(found) == pytest.approx(-4, abs=0.01)


def test_the_entries_of_a_list_take_it_into_a_corner_of_their_worst():
    # The best uniform fit of a quadratic to t^3 on [-1, 1] is out by 1/4 (Chebyshev).
    t = np.cos(np.linspace(0, np.pi, 13))

    def errors(x):
        error = x @ np.vander(t, 3).T - t**3
        return np.hstack([error, -error])

    found = solve("surrogate", landscape(errors, Real("x", -2, 3, size=3)), 60)
    assert best_of(found) == pytest.approx(0.25, abs=1e-3)


def test_a_level_is_modelled_as_a_field():
    problem = landscape(
        lambda x: {"f_db": 20 * np.log10(5.2 + x[:, 0])}, Real("x", -5, 5, size=1), minimise="f_db"
    )
    evaluator = Evaluator(Task.of(problem))
    known = evaluator.sample_many(np.linspace(0, 1, 6)[:, None])
    model = Interpolant(evaluator.space, known, known[1], np.ones(1))
    assert model(np.array([[-0.1]]))[0, 0] == pytest.approx(20 * np.log10(1.2), abs=0.1)


@pytest.mark.parametrize(
    ("cost", "wrong_range"),
    [(lambda x: x**2 @ [1, 30, 1000], 0.5), (lambda x: np.sinh(((x - 0.3) ** 2).sum(axis=1)), 1e6)],
    ids=["a quadratic is left as it is", "wild values are compressed"],
)
def test_values_are_compressed_only_where_that_predicts_better(cost, wrong_range, monkeypatch):
    problem = landscape(cost, Real("x", -2, 2, size=3))
    evaluator, rng = Evaluator(Task.of(problem)), np.random.default_rng(0)
    known = evaluator.sample_many(np.vstack([[0.5] * 3, rng.random((31, 3))]))
    steps = rng.uniform(-0.1, 0.1, (50, 3))

    def error():
        predicted = Interpolant(evaluator.space, known, known[0], np.ones(3))(steps)[:, 0]
        return np.abs(predicted - cost(4 * steps)).max()

    chosen = error()
    monkeypatch.setattr(interpolant, "_LINEAR_RANGES", np.array([wrong_range]))
    assert chosen < error() / 2


def test_a_batch_probes_at_right_angles_round_the_models_minimum():
    problem = landscape(lambda x: ((x - 3) ** 2).sum(axis=1), Real("x", -5, 5, size=8))
    solve("surrogate", problem, 60)
    minimum, *probes = problem.seen()[17:21]  # after the start, and two steps along each axis
    ways = probes - minimum
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    assert ways @ ways.T == pytest.approx(np.eye(3), abs=1e-9)


def test_it_wraps_round_and_picks_a_subset():
    def cost(x, on):
        return 1 - np.cos(x - 3.1) + on @ np.array([3, 0, 2, 4, 0, 1])

    found = solve("surrogate", landscape(cost, Periodic("x"), Subset("on", 2, 6)), 70)
    assert best_of(found) < 1e-3


def test_it_keeps_clear_of_designs_that_fail():
    problem = landscape(
        lambda x: np.where(x[:, 0] > 0, np.nan, sphere(x)), Real("x", -5, 5, size=2)
    )
    found = solve("surrogate", problem, 80)
    assert design_of(found)["x"] == pytest.approx([0, 1], abs=0.25)
    assert (problem.seen()[:, 0] > 0).mean() < 0.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize(("unit", "penalty"), [(1, np.finfo(float).max), (1e-12, 1e300)])
def test_a_solver_may_mark_bad_designs_with_the_largest_number(size, unit, penalty):
    problem = landscape(
        lambda x: np.where(x[:, 0] < -1, penalty, unit * sphere(x)), Real("x", -5, 5, size=size)
    )
    assert best_of(solve("surrogate", problem, 60)) < 0.01 * unit


def test_it_never_pays_twice_for_a_design():
    problem = landscape(lambda x: x.sum(axis=1), Integer("x", 0, 3, size=2))
    assert solve("surrogate", problem, 100).used == len(np.unique(problem.seen(), axis=0)) == 16


@pytest.mark.parametrize("batch", [1, 6])
def test_designs_come_in_batches_of_the_size_asked_for(batch):
    problem = landscape(sphere, Real("x", -5, 5, size=2))
    assert best_of(solve("surrogate", problem, 50, batch=batch)) < 0.05
    assert set(problem.batch_sizes()[1:-1]) == {batch}


def test_a_budget_for_one_descent_begins_along_the_axes():
    problem = landscape(lambda x: (x - 1) ** 2 @ np.arange(1, 7), Real("x", -5, 5, size=6))
    assert best_of(solve("surrogate", problem, 70)) < 0.01
    assert problem.seen()[1:13] == pytest.approx(2.5 * np.vstack([np.eye(6), -np.eye(6)]))


def test_a_start_that_fails_does_not_end_a_single_descent():
    problem = landscape(lambda x: np.where(x.sum(axis=1) < 3, np.nan, sphere(x - 1)))
    assert best_of(solve("surrogate", problem, 70)) < 0.5


def test_a_long_run_forgets_old_designs_and_still_converges(monkeypatch):
    monkeypatch.setattr(history, "_MOST_KNOWN", 30)
    evaluator = Evaluator(Task.of(landscape(sphere, Real("x", -5, 5, size=2))), evaluations=120)
    search = Search(evaluator, 4)
    evaluator.run(lambda _: search.explore(recipes=False))
    assert len(search._history.known) <= 30
    assert best_of(evaluator) < 1e-4


@pytest.mark.slow
def test_a_costly_run_gives_the_same_design_with_workers_as_without():
    study = {"costly": True, "problem": [{"use": "waveguide-slot", "params": {"model": "paper"}}]}
    alone, shared = (
        beamsmith.run(study, optimisers="surrogate", evaluations=30, jobs=jobs).best().best
        for jobs in (0, 2)
    )
    assert alone.variables == shared.variables
