"""The optimisers that run pymoo's and scipy's own methods: that they do, and what they refuse."""

import inspect
import pkgutil
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymoo.algorithms
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from scipy import optimize

import beamsmith
from beamsmith import Evaluator, InputError, Integer, Periodic, Real, Task
from beamsmith_plugins.optimisers.evolutionary import catalogue
from beamsmith_plugins.optimisers.scipy_methods.catalogue import METHODS, TEXTS
from support.landscapes import best_of, design_of, landscape, small_population, solve, sphere

LOW, HIGH = np.array([-5, 0, -20]), np.array([5, 3, 10])


def metrics(x):
    return {"f": sphere(x), "far": sphere(x + 2), "g": x[:, 0] + x[:, 1] - 1}


class Bare(Problem):
    def __init__(self, objectives, constrained):
        super().__init__(3, len(objectives), int(constrained), xl=LOW, xu=HIGH)
        self.objectives, self.seen = objectives, []

    def _evaluate(self, x, out):
        self.seen.append(x)
        out["F"] = np.column_stack([metrics(x)[name] for name in self.objectives])
        if self.n_ieq_constr:
            out["G"] = metrics(x)["g"]


@pytest.mark.parametrize(("constrained", "seed"), [(False, 0), (True, 5)])
@pytest.mark.parametrize(
    ("name", "params", "algorithm"),
    [
        ("ga", {"population": 20}, GA(20)),
        ("nsga2", {"population": 20}, NSGA2(20)),
        (
            "ga",
            {"population": 20, "offspring": 7, "crossover_eta": 3, "crossover_probability": 0.7},
            GA(20, n_offsprings=7, crossover=SBX(eta=3, prob=0.7)),
        ),
        (
            "nsga2",
            {"population": 20, "crossover": "two-point", "mutation_eta": 5, "mutation_rate": 0.6}
            | {"mutation_probability": 0.8},
            NSGA2(20, crossover=TwoPointCrossover(), mutation=PM(0.8, 5, prob_var=0.6)),
        ),
        (
            "de",
            {"population": 20, "variant": "DE/rand/2/exp", "weight": 0.7, "crossover_rate": 0.9},
            DE(20, variant="DE/rand/2/exp", F=0.7, CR=0.9),
        ),
        (
            "pso",
            {"population": 20, "adaptive": False, "inertia": 0.6, "cognitive": 1, "social": 1.5}
            | {"max_velocity": 0.3},
            PSO(20, adaptive=False, w=0.6, c1=1, c2=1.5, max_velocity_rate=0.3),
        ),
        (
            "pymoo",
            {
                "algorithm": "SMS-EMOA",
                "options": {"pop_size": 20, "crossover": {"name": "SBX", "eta": 5}},
            },
            SMSEMOA(20, crossover=SBX(eta=5)),
        ),
    ],
)
def test_it_evaluates_the_designs_that_pymoo_does(name, params, algorithm, constrained, seed):
    objectives = ["f", "far"] if name in ("nsga2", "pymoo") else ["f"]
    bare = Bare(objectives, constrained)
    ours = landscape(
        metrics,
        Real("x", LOW, HIGH, size=3),
        minimise=objectives,
        require="g <= 0" if constrained else (),
    )
    minimize(bare, algorithm, ("n_eval", 160), seed=seed)
    solve(name, ours, 161, seed=seed, **params)
    assert ours.seen()[0] == pytest.approx((LOW + HIGH) / 2)
    assert ours.seen()[1:] == pytest.approx(np.vstack(bare.seen)[:160], abs=1e-8)


def in_a_narrow_basin(name, default, evaluations, **params):
    problem = landscape(
        lambda x: np.minimum(sphere(x) - 0.25, 0), Real("x", -5, 5, default=default, size=4)
    )
    return best_of(solve(name, problem, evaluations, population=12, **params)), problem.seen()


@pytest.mark.parametrize("name", ["ga", "de", "pso"])
def test_a_default_design_is_the_first_member_unless_left_out(name):
    _, plain = in_a_narrow_basin(name, None, 60)
    _, kept = in_a_narrow_basin(name, 1.2, 60)
    assert kept[0] == pytest.approx(1.2)
    assert np.array_equal(kept[1:12], plain[2:13])  # the rest of pymoo's own sample
    assert np.array_equal(in_a_narrow_basin(name, 1.2, 60, keep_default=False)[1][1:], plain[1:])


def test_the_ga_goes_down_the_narrow_basin_of_a_default_design():
    at_start = 4 * 0.2**2 - 0.25
    assert in_a_narrow_basin("ga", 1.2, 600)[0] < at_start - 0.05


def test_a_study_gives_pymoos_result_for_its_seed():
    expected = minimize(Bare(["f"], False), GA(), ("n_gen", 3), seed=11)
    run = beamsmith.minimise(
        lambda x: sphere(x[None]),
        np.c_[LOW, HIGH],
        optimiser={"use": "ga", "params": {"population": 100}},
        evaluations=301,
        seed=11,
    )
    assert run.best["x"] == pytest.approx(expected.X)


def awkward(several, constrained):
    """An optimum beyond the bounds, designs that fail, and violations that tie."""

    def function(x):
        value = np.where(x[:, 0] < -3, np.nan, sphere(x - 5))
        return {"f": value, "far": sphere(x + 7), "g": 1.0 * (x[:, 1] > 2)}

    return landscape(
        function,
        Real("x", -5, 5, size=2),
        minimise=["f", "far"] if several else "f",
        require="g <= 0" if constrained else (),
    )


@pytest.mark.parametrize("name", catalogue.ALGORITHMS)
def test_each_algorithm_of_pymoo_improves_and_repeats_or_says_that_it_does_not(name):
    if name.startswith("AGE"):
        pytest.importorskip("numba")
    entry, options = catalogue.ALGORITHMS[name], small_population(name)
    state, seen = np.random.get_state()[1:3], []  # noqa: NPY002
    optimiser = Task.of(awkward(False, False)).optimiser(
        "pymoo", {"algorithm": name, "options": options}
    )
    for _ in range(2):
        task = Task.of(awkward(entry.several, entry.constraints))
        assert task.refuses(optimiser) is None
        found = Evaluator(task, evaluations=70).run(optimiser)
        seen.append(task.problem.seen())
    assert found.used == 70
    assert best_of(found) < 72  # the start's value
    np.testing.assert_equal(np.random.get_state()[1:3], state)  # noqa: NPY002
    if name in catalogue.UNSEEDED:
        assert "do not repeat" in replace(task, costly=True).refuses(optimiser)
    else:
        assert np.array_equal(*seen)


def test_every_algorithm_of_pymoo_is_offered_or_refused_with_a_reason():
    modules = {entry.module for entry in catalogue.ALGORITHMS.values()}
    others = set()
    for package in ("moo", "soo.nonconvex"):
        folder = Path(pymoo.algorithms.__path__[0], *package.split("."))
        for each in pkgutil.iter_modules([str(folder)]):
            if f"{package}.{each.name}" not in modules:
                others.add(each.name)
    assert others == {"optuna", "pinsga2", "dnsga2", "kgb"}
    assert others <= {name.lower() for name in catalogue.LEFT_OUT}


@pytest.mark.parametrize("name", METHODS)
def test_each_method_of_scipy_meets_a_constraint_and_repeats(name):
    def function(x):
        return {"f": np.where(x[:, 0] < -4, np.nan, sphere(x)), "g": x[:, 0]}

    seen = []
    budget = 40 if name.startswith("COBY") else 401  # the start, and a grid of 20 by 20
    for _ in range(2):
        problem = landscape(function, Real("x", -5, 5, default=-2, size=2), require="g <= 0.5")
        with warnings.catch_warnings(action="error"):
            found = solve("scipy", problem, budget, method=name)
        seen.append(problem.seen())
    assert np.array_equal(*seen)
    assert found.best.feasible
    assert best_of(found) < 0.7  # the least is 0.25, and the start has 18


def test_scipy_evaluates_the_designs_that_it_does_alone():
    seen = []

    def function(x):
        seen.append(x.copy())
        return sphere(x[None] * 3)[0]

    options = {"strategy": "rand1exp", "popsize": 4, "mutation": [0.4, 0.9], "polish": False}
    optimize.differential_evolution(
        function, [(0, 1)] * 3, x0=[0.5] * 3, rng=4, maxiter=9, **options
    )
    problem = landscape(lambda x: sphere(x * 3), Real("x", 0, 1, size=3))
    solve("scipy", problem, 80, seed=4, method="differential_evolution", options=options)
    fresh = list({each.tobytes(): each for each in seen}.values())
    assert problem.seen() == pytest.approx(np.array(fresh[:80]))


@pytest.mark.parametrize("name", METHODS)
def test_each_listed_option_is_one_of_scipys(name):
    method = METHODS[name]
    listed = f"{method.numbers} {method.flags}".split()
    if method.local:
        text = optimize.show_options("minimize", name, disp=False)
        assert all(re.search(rf"\b{each}\b[\w, ]* ?:", text) for each in listed)
    else:
        assert set(listed) <= set(inspect.signature(getattr(optimize, name)).parameters)
    assert not set(method.flags.split()) & set(TEXTS)


@pytest.mark.parametrize("method", ["Nelder-Mead", "L-BFGS-B", "BFGS"])
def test_a_descent_of_scipys_crosses_a_seam_and_can_stop_there(method):
    problem = landscape(lambda x: (1 - np.cos(x + 3.0)).sum(axis=1), Periodic("x", size=2))
    found = solve("scipy", problem, 900, starts=[[0.99] * 2], method=method, restarts=False)
    assert design_of(found)["x"] == pytest.approx([-3.0] * 2, abs=0.01)
    assert found.remaining > 0


def test_any_genetic_algorithm_tries_each_discrete_design_once():
    problem = landscape(
        lambda x: {"f": x.sum(axis=1), "far": -x[:, 0]},
        Integer("x", 0, 2, size=2),
        minimise=["f", "far"],
    )
    found = solve("pymoo", problem, 99, algorithm="NSGA2", options={"pop_size": 5})
    assert found.used == len(np.unique(problem.seen(), axis=0)) == 9


def pymoo_with(algorithm, **options):
    return "pymoo", {"algorithm": algorithm, "options": options}


def scipy_with(method, **options):
    return "scipy", {"method": method, "options": options}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (pymoo_with("SMSEMO"), "Did you mean 'SMSEMOA'"),
        (pymoo_with("os.getcwd"), "unknown algorithm"),
        (pymoo_with("PINSGA2"), "asks a person"),
        (pymoo_with("GA", popsize=7), "Did you mean 'pop_size'"),
        (pymoo_with("GA", pop_size=0), "above 0"),
        (pymoo_with("GA", pop_size="7"), "numeric"),
        (pymoo_with("GA", callback="print"), "unknown option"),
        (pymoo_with("GA", seed=1), "unknown option"),
        (pymoo_with("GA", crossover="os.getcwd"), "unknown crossover"),
        (pymoo_with("GA", mutation={"name": "PM", "etta": 3}), "Did you mean 'eta'"),
        (pymoo_with("GA", mutation={"name": "PM", "prob": 3}), "from 0 to 1"),
        (pymoo_with("GA", mutation={"name": "PM", "eta": -1}), "not be negative"),
        (pymoo_with("DE", CR=9), "from 0 to 1"),
        (pymoo_with("DE", mutation="PM"), "unknown option"),
        (pymoo_with("GDE3", mutation="PM"), "unknown option"),
        (pymoo_with("MOEAD", ref_dirs=[[0, 1], [1, 0]], pop_size=9), "omit pop_size"),
        (pymoo_with("DE", variant="DE/worst/1/bin"), "does not run"),
        (pymoo_with("CMAES", tolfun="1 + 1"), "numeric"),
        (pymoo_with("CMAES", verb_log=1), "unknown option"),
        (pymoo_with("PSO", adaptive=1), "true or false"),
        (pymoo_with("RNSGA2"), "needs the option ref_points"),
        (pymoo_with("RNSGA2", ref_points=[1, 2]), "list of lists"),
        (pymoo_with("RNSGA2", ref_points=[[1, 2], [3]]), "ref_points"),
        (scipy_with("dual_anealing"), "Did you mean 'dual_annealing'"),
        (scipy_with("show_options"), "unknown method"),
        (scipy_with("dogleg"), "exact derivatives"),
        (scipy_with("SLSQP", maxitr=3), "Did you mean 'maxiter'"),
        (scipy_with("Powell", maxiter=-3), "not be negative"),
        (scipy_with("SLSQP", ftol="small"), "numeric"),
        (scipy_with("differential_evolution", workers=2), "unknown option"),
        (scipy_with("differential_evolution", strategy="best3bin"), "should match"),
        (scipy_with("differential_evolution", mutation=5), "does not run"),
        (scipy_with("differential_evolution", popsize=10**9), "from 1 to"),
        (("de", {"variant": "rand/1"}), "DE/rand/1/bin"),
        (("de", {"variant": "DE/rand/2/bin", "population": 5}), "at least 6"),
        (("ga", {"crossover": "uniform", "crossover_eta": 3}), "belongs to sbx"),
        (("ga", {"crossover_probability": 0, "mutation_probability": 0}), "no new design"),
    ],
)
def test_a_bad_name_or_option_is_refused_before_the_run(entry, message):
    with pytest.raises(InputError, match=message):
        Task.of(landscape(sphere)).optimiser(*entry)


@pytest.mark.parametrize(
    ("entry", "objectives", "reason"),
    [
        (pymoo_with("GA"), ["f", "far"], "one objective"),
        (pymoo_with("NSGA-II"), ["f"], "several objectives"),
        (pymoo_with("MOEAD"), ["f", "far"], "no constraints"),
        (pymoo_with("NSGA3", ref_dirs=np.eye(3).tolist()), ["f", "far"], "for 3 objectives"),
        (pymoo_with("PSO", pop_size=10**5), ["f"], "too large"),
        (("pso", {"population": 20_000}), ["f"], "every pair"),
        (scipy_with("brute", Ns=100), ["f"], "too large"),
    ],
)
def test_a_task_that_does_not_fit_is_skipped_with_a_reason(entry, objectives, reason):
    task = Task.of(landscape(metrics, minimise=objectives, require="g <= 0"))
    assert reason in task.refuses(task.optimiser(*entry))
