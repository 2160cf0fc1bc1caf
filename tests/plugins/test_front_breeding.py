import moocore
import numpy as np
import pytest

from beamsmith import Evaluator, Real, Task
from beamsmith_plugins.optimisers.pareto.breeding import breed
from beamsmith_plugins.optimisers.pareto.volume import contributions, random_rays
from support.landscapes import landscape, solve


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_rays_give_the_shares_of_the_exact_contributions(objectives):
    rng = np.random.default_rng(objectives)
    values = random_rays(rng, 8, objectives) * 10.0 ** np.arange(objectives)
    exact = moocore.hv_contributions(values, ref=values.max(axis=0) + 0.1 * np.ptp(values, axis=0))
    found = contributions(values, random_rays(rng, 50_000, objectives))
    assert found / found.sum() == pytest.approx(exact / exact.sum(), abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_an_earlier_design_leads_back_to_a_piece_of_the_front_that_it_was_on(seed):
    def two_pieces(x):
        """The second piece is a well in the first coordinate, too narrow to meet by chance."""
        well = np.abs(x[:, 0] - 0.9) < 0.002
        return {"a": x[:, 0], "b": 1 - 0.1 * np.minimum(x[:, 0], 0.2) - 0.5 * well + x[:, 1]}

    problem = landscape(two_pieces, Real("x", 0, 1, size=2), minimise=["a", "b"])
    evaluator = Evaluator(Task.of(problem), evaluations=2000, seed=seed)
    evaluator.evaluate(np.array([[0.9, 0.9]]))
    earlier = evaluator.front
    evaluator.evaluate(np.array([[0.0, 0.0], [0.2, 0.0]]))
    assert max(each.objectives[0] for each in evaluator.front) < 0.5
    for _ in range(50):
        breed(evaluator, earlier)
    assert min(each.objectives[1] for each in evaluator.front) < 0.6


@pytest.mark.parametrize("require", [["g == 0"], ["-0.001 <= g <= 0.001"]])
def test_a_front_is_filled_though_only_the_descents_to_its_ends_found_a_feasible_design(require):
    def bowls(x):
        return {"a": (x**2).sum(axis=1), "b": ((x - 1) ** 2).sum(axis=1), "g": x[:, 0] - 0.3}

    problem = landscape(bowls, Real("x", -5, 5, size=2), minimise=["a", "b"], require=require)
    front = solve("auto", problem, 600, seed=1).front
    # The front is the line from (0.3, 0) to (0.3, 1).
    places = np.sort([0, 1, *(10 * each.point[1] - 5 for each in front)])
    assert np.diff(places).max() < 0.15
