"""Descents on constraints in any unit, and on those that leave no room inside."""

import numpy as np
import pytest

import beamsmith

SQUARE, TARGET = [(-5, 5)] * 2, np.array([2, 1, 0, -1])
TO_SPHERE = (np.linalg.norm(TARGET) - 1) ** 2


def least(function, bounds, constraints, optimiser="auto", evaluations=400):
    run = beamsmith.minimise(
        function, bounds, constraints=constraints, optimiser=optimiser, evaluations=evaluations
    )
    assert run.feasible
    return run.best["f"]


def from_ones(x):
    return ((x - 1) ** 2).sum()


def from_target(x):
    return ((x - TARGET) ** 2).sum()


@pytest.mark.parametrize("optimiser", ["auto", "lbfgs"])
@pytest.mark.parametrize("unit", [1e-7, 1, 1e9])
def test_the_unit_of_a_constraint_does_not_matter(optimiser, unit):
    def area(x):
        return unit * (1e7 * x[0] * x[1] - 1)

    found = least(lambda x: -1e3 * x.sum(), [(0, 0.001)] * 2, area, optimiser, 800)
    assert found == pytest.approx(-1.1, abs=1e-4)


def test_constraints_in_one_list_may_differ_in_unit():
    found = least(from_target, SQUARE * 2, lambda x: [1e-6 * (x @ x - 1), 1e8 * (x[0] - 3)])
    assert found == pytest.approx(TO_SPHERE, abs=1e-4)


@pytest.mark.parametrize("width", [0, 1e-10, 1e-7, 1e-5])
def test_a_narrow_band_is_followed_to_its_optimum(width):
    found = least(from_ones, SQUARE, lambda x: [x.sum() - 1 - width, 1 - x.sum()])
    assert found == pytest.approx((1 - width) ** 2 / 2, abs=1e-6)


@pytest.mark.parametrize(
    "sides",
    [
        lambda x: [x @ x - 1, 3 * (1 - x @ x)],
        lambda x: [x @ x - 1, 1 - np.linalg.norm(x)],
        lambda x: [x @ x - 1, 1 - x @ x] * 2,
    ],
    ids=["unequal slopes", "opposite only on the surface", "stated twice"],
)
def test_two_inequalities_make_a_curved_equality(sides):
    assert least(from_target, SQUARE * 2, sides) == pytest.approx(TO_SPHERE, abs=1e-6)


def test_limits_that_contradict_each_other_are_not_called_met():
    run = beamsmith.minimise(
        from_ones, SQUARE, constraints=lambda x: [x.sum() - 1, 1 + 1e-7 - x.sum()], evaluations=200
    )
    assert not run.feasible


@pytest.mark.filterwarnings("error")
def test_a_constraint_whose_slope_underflows_is_no_band():
    found = least(from_ones, SQUARE, lambda x: 1e-170 * (x[0] - 3), "minimax", 60)
    assert found == pytest.approx(0, abs=1e-8)
