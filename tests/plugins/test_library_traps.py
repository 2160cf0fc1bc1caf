"""Where pymoo or scipy would ignore an option, hang, or search in the wrong place."""

import numpy as np
import pytest
from scipy import optimize

from beamsmith import Integer, Real
from beamsmith.contracts.evaluator import stage_of
from beamsmith_plugins.optimisers.evolutionary import catalogue
from support.landscapes import best_of, landscape, small_population, solve, sphere

OTHER_VALUES = {
    "sampling": {"name": "LHS", "iterations": 2, "smooth": False},
    "crossover": "UX",
    "mutation": {"name": "PM", "eta": 3},
    "pop_size": 9,
    "n_offsprings": 5,
    "variant": "DE/rand/2/exp",
    "initial_velocity": "zero",
    "init_V": "random",
    "topology": "random",
    "normalization": "no",
    "de_repair": "to-bounds",
    "F": 1,
    "weights": [0.1, 0.9],
    "ref_dirs": [[0, 1], [0.3, 0.7], [0.5, 0.5], [0.6, 0.4], [0.9, 0.1], [1, 0]],
    "ref_points": [[90, 0]],
    "pop_per_ref_point": 7,
    "maxfevals": 20,
    "n_neighbors": 4,
    "tolx": 1,
}
# pymoo reads these, but a short run on a unit box need not show it.
SUBTLE = {
    *("eliminate_duplicates", "normalize", "parallelize", "n_points_per_iteration", "delta"),
    *("tolfun", "restarts", "incpopsize", "bipop", "archive_size", "adapt_freq"),
}
REPEATABLE = [
    name
    for name in catalogue.ALGORITHMS
    if name not in catalogue.UNSEEDED and not name.startswith("AGE")
]


def rippled(x):
    ripple = np.sin(3 * x).sum(axis=1)
    return {"f": sphere(x) + ripple, "far": sphere(x + 3), "g": x[:, 0] + x[:, 1] + 1}


@pytest.mark.slow
@pytest.mark.parametrize("name", REPEATABLE)
def test_each_option_that_is_offered_runs_and_changes_the_search(name):
    entry, base = catalogue.ALGORITHMS[name], small_population(name)
    values = OTHER_VALUES
    if name in ("ES", "SRES", "ISRES"):
        base, values = {"n_offsprings": 20}, values | {"n_offsprings": 24}

    def designs(**options):
        problem = landscape(
            rippled,
            Real("x", -5, 5, size=3),
            minimise=["f", "far"] if entry.several else "f",
            require="g <= 0" if entry.constraints else (),
        )
        kept = {} if "ref_dirs" in options else base
        solve("pymoo", problem, 90, algorithm=name, options=kept | options)
        return problem.seen()

    usual, ignored = designs(), set()
    for option, default in catalogue.options_of(catalogue.algorithm_class(name)).items():
        if option in values:
            value = values[option]
        elif isinstance(default, bool):
            value = not default
        else:
            value = base.get(option, default) + 2 if isinstance(default, int) else 0.4 * default
        if np.array_equal(designs(**{option: value}), usual):
            ignored.add(option)
    assert ignored <= SUBTLE


def test_a_whole_number_will_do_for_a_real_option():
    seen = []
    for weight in (1, 1.0):
        problem = landscape(sphere)
        solve("pymoo", problem, 30, algorithm="DE", options={"pop_size": 6, "F": weight})
        seen.append(problem.seen())
    assert np.array_equal(*seen)


def test_an_algorithm_that_needs_a_full_population_ends_on_a_small_grid():
    problem = landscape(
        lambda x: {"f": sphere(x), "far": -x[:, 0]},
        Integer("x", 0, 2, size=2),
        minimise=["f", "far"],
    )
    found = solve("pymoo", problem, 40, algorithm="CTAEA", options={"pop_size": 12})
    assert [list(each.objectives) for each in found.front] == [[0, -1], [1, -2]]


@pytest.mark.parametrize("method", ["SLSQP", "COBYLA", "COBYQA"])
def test_scipy_has_each_entry_of_a_list_as_it_would_alone(method):
    walls = np.array([[3, 1, 0], [1, 4, 1], [0, 1, 2]])
    problem = landscape(
        lambda x: {"f": -x.sum(axis=1), "g": x @ walls.T - 1},
        Real("x", 0, 1, size=3),
        require="g <= 0",
    )
    found = solve("scipy", problem, 30, method=method, restarts=False)
    corner = optimize.linprog(-np.ones(3), walls, np.ones(3))
    assert best_of(found) == pytest.approx(corner.fun, abs=1e-6)


def test_a_descent_that_ends_just_outside_a_constraint_steps_inside():
    problem = landscape(
        lambda x: {"f": x @ [1, 2], "g": (x * x).sum(axis=1) - 5},
        Real("x", -5, 5, default=-4, size=2),
        require="g <= 0",
    )
    found = solve("scipy", problem, 200, method="SLSQP", restarts=False)
    assert found.best.feasible
    assert best_of(found) == pytest.approx(-5, abs=1e-3)


@pytest.mark.parametrize("method", ["Nelder-Mead", "COBYQA", "trust-constr"])
def test_a_descent_does_not_spend_the_budget_among_failed_designs(method):
    problem = landscape(
        lambda x: np.where(x[:, 0] > 3.5, sphere(x - 3), np.nan), Real("x", -5, 5, size=3)
    )
    assert solve("scipy", problem, 30, method=method).best is not None


def ball(offset):
    """The least is -4 + offset, and the start has the value `offset`."""
    return landscape(
        lambda x: {"f": x.sum(axis=1) + offset, "g": (x * x).sum(axis=1)}, require="g <= 4"
    )


def test_a_penalty_that_is_too_weak_rises():
    found = solve("scipy", ball(1e-3), 3000, method="Nelder-Mead", options={"maxfev": 500})
    assert best_of(found) == pytest.approx(-4, abs=0.02)


def notes_of(problem, evaluations, **params):
    return " ".join(stage_of(solve("scipy", problem, evaluations, **params)).state.notes)


def test_a_global_method_says_that_its_penalty_was_too_weak():
    assert "larger penalty" in notes_of(ball(1e-3), 200, method="dual_annealing")
    assert not notes_of(ball(1e-3), 200, method="dual_annealing", penalty=1e5)


def test_a_grid_covers_the_box_within_the_budget_or_says_that_it_does_not():
    problem = landscape(sphere, Real("x", -5, 5, size=3))
    assert best_of(solve("scipy", problem, 300, method="brute")) == pytest.approx(0)
    assert len(problem.seen()) == 1 + 6**3
    assert "only a part" in notes_of(problem, 300, method="brute", options={"Ns": 7})
