"""Worst-case goals as smooth programmes, solved by SLSQP (Kraft, 1988) on an active set of rows.

Minimising the largest of many rows is minimising a level that every row must stay under.
"""

import math

import numpy as np

from beamsmith import Local
from beamsmith_plugins.optimisers.gradient.restoration import restore
from beamsmith_plugins.optimisers.gradient.slsqp import Programme
from beamsmith_plugins.optimisers.gradient.stopping import violation_of
from beamsmith_plugins.optimisers.gradient.trajectory import Trajectory
from beamsmith_plugins.optimisers.shared.box import Floats, Indices
from beamsmith_plugins.optimisers.shared.ranking import NEARLY_FEASIBLE, best_rank, gains, rank_of

_MOST_ROUNDS = 8  # runs of SLSQP in one descent (a judgement)
_MOST_RESTARTS = 2  # further runs with no new row to add (a judgement)
_LATER_FIRST_STEP = 0.03  # share of a range; later rounds start near the answer (a judgement)
_FINISHING_STEP = 1e-3  # the same for the finish (a judgement)
_NEW_OPTIMUM = 1e-12  # the relative gain that is more than rounding
_SPREAD_ROWS = 60  # evenly spaced rows of a group in the first active set (a judgement)
_SPREAD_ROWS_PER_VARIABLE = 8  # more variables give a pattern more lobes (a judgement)


def descend(trajectory: Trajectory) -> None:
    """Descend; and if that gives the best design so far, finish it by central differences."""
    before = best_rank(trajectory.evaluator)
    _solve(trajectory, trajectory.steps.first)
    if (
        gains(rank_of(trajectory.best), before, _NEW_OPTIMUM)
        and trajectory.use_central_differences()
    ):
        trajectory.return_to(trajectory.best)
        _solve(trajectory, _FINISHING_STEP)


def _solve(trajectory: Trajectory, first: float) -> None:
    """Solve on a few of the rows, add those that the answer breaks, and solve again."""
    local, size = trajectory.here, len(trajectory.low)
    active = _first_rows(local, size)
    restarts = 0
    for _ in range(_MOST_ROUNDS):
        programme = Programme(trajectory, local, np.flatnonzero(active), first)
        end = programme.solve()
        if programme.stopping.outperformed or end is local:
            return
        broken = _broken_rows(end, programme.units, active, size)
        if not broken.any():
            violation, value = rank_of(end)
            close = not violation or violation_of(end, end.rows / programme.units) < NEARLY_FEASIBLE
            finished = programme.stopping.converged and close and not programme.met_new_band()
            if violation and close and (0, value) < best_rank(trajectory.evaluator):
                trajectory.return_to(end)  # a kink can hold SLSQP just outside for good
                restore(trajectory)
            restarts += 1  # a fresh Hessian often gets it moving again
            if restarts > _MOST_RESTARTS or finished:
                return
        active |= broken
        local, first = end, min(first, _LATER_FIRST_STEP)


def _first_rows(local: Local, size: int) -> np.ndarray:
    """An even spread of each group's rows, its highest, and its local maxima."""
    active = np.zeros(len(local.rows), bool)
    allowed = _SPREAD_ROWS + _SPREAD_ROWS_PER_VARIABLE * size
    for term in local.terms:
        for group in term.groups:
            rows, chosen = local.rows[group.rows], active[group.rows]
            chosen[:: math.ceil(len(rows) / allowed)] = True
            chosen[[0, -1]] = True
            chosen[np.argsort(-rows, kind="stable")[: 2 * size]] = True
            chosen[_local_maxima(rows, -np.inf, 2 * size)] = True
    return active


def _broken_rows(local: Local, units: Floats, active: np.ndarray, size: int) -> np.ndarray:
    """The local maxima that stand above every active row of their group, with their neighbours."""
    broken = np.zeros(len(local.rows), bool)
    for term in local.terms:
        for group in term.groups:
            rows = local.rows[group.rows] / units[group.rows]
            maxima = _local_maxima(rows, rows[active[group.rows]].max() + 1e-9, 4 * size)
            broken[group.rows][np.clip(maxima[:, None] + [-1, 0, 1], 0, len(rows) - 1)] = True
    return broken & ~active


def _local_maxima(rows: Floats, floor: float, most: int) -> Indices:
    padded = np.concatenate([[-np.inf], rows, [-np.inf]])
    found = np.flatnonzero((rows > padded[:-2]) & (rows >= padded[2:]) & (rows > floor))
    return found[np.argsort(-rows[found], kind="stable")[:most]]
