"""Constraint repair: the shortest step into the feasible region, from a design just outside."""

import numpy as np

from beamsmith import Local
from beamsmith_plugins.optimisers.gradient.continuation import restore_softly
from beamsmith_plugins.optimisers.gradient.quasi_newton import quasi_newton
from beamsmith_plugins.optimisers.gradient.trajectory import StepLengths, Trajectory
from beamsmith_plugins.optimisers.shared.box import Floats

_MOST_VARIABLES = 200  # for Newton steps, which need a dense Jacobian (a judgement)
_MOST_STEPS = 5  # Newton's method converges in a few, or not at all (a judgement)
_DEPTH = 0.2  # the share of the violation by which a step aims inside (a judgement)
_LEFT_OUTSIDE = 1e-3  # the share of it that a step may leave where there is no inside (a judgement)


def restore(trajectory: Trajectory) -> None:
    """Newton steps on the rows that bind; without their Jacobian, a descent on the violation."""
    local = trajectory.here
    if len(trajectory.low) > _MOST_VARIABLES or (local.has_gradient and not local.has_jacobian):
        restore_softly(trajectory, quasi_newton)
        return
    origin = trajectory.position(local)
    room = trajectory.low - origin, trajectory.high - origin
    normals: Floats = np.empty((0, len(origin)))
    limits: Floats = np.empty(0)
    for _ in range(_MOST_STEPS):
        if local.failed or not local.scores.violation[0]:
            return
        values, slopes = _planes(local, trajectory.jacobian(local))
        moved = (trajectory.position(local) - origin + 0.5) % 1 - 0.5  # the short way, for phases
        reach, depth = slopes @ moved - values, _DEPTH * values.max()
        # Old planes stay, so that a step off one side of a kink does not land on the other.
        normals, limits = np.vstack([normals, slopes]), np.concatenate([limits, reach])
        step = _shortest(normals, limits - depth, *room)
        if step is None:  # the region is thin, or so curved that the old planes mislead
            normals, limits = slopes, reach
            step = _shortest(normals, limits - depth / 10, *room)
        if step is None:  # an equality has no inside: close in on it
            step = _shortest(normals, limits + _LEFT_OUTSIDE * values.max(), *room)
        if step is None or np.abs(step).max() > StepLengths.first:
            return
        local = trajectory.visit((origin + step).clip(trajectory.low, trajectory.high))


def _planes(local: Local, jacobian: Floats) -> tuple[Floats, Floats]:
    """The highest rows of each constraint. In a spread, each with the other side's worst."""
    values, slopes = [], []
    most = 20 + 6 * jacobian.shape[1]
    for term in local.constraints:
        tops = [g.rows.start + np.argsort(-local.rows[g.rows])[:most] for g in term.groups]
        for rows in tops:
            others = [each[0] for each in tops if each is not rows]
            values.append(local.rows[rows] + local.rows[others].sum())
            slopes.append(jacobian[rows] + jacobian[others].sum(axis=0))
    return np.concatenate(values), np.vstack(slopes)


def _shortest(normals: Floats, limits: Floats, low: Floats, high: Floats) -> Floats | None:
    """The shortest step within bounds with `normals @ step <= limits` (Lawson and Hanson, 1974)."""
    from scipy.optimize import nnls

    axes = np.eye(len(low))
    normals, limits = np.vstack([normals, axes, -axes]), np.concatenate([limits, high, -low])
    lengths = np.linalg.norm(normals, axis=1)
    kept = (lengths > 0) & np.isfinite(limits)
    distances = limits[kept] / lengths[kept]
    unit = -distances.min(initial=0)
    if not unit:
        return None
    matrix = -np.column_stack([normals[kept] / lengths[kept, None], distances / unit]).T
    wanted = np.eye(len(matrix))[-1]
    try:
        residual = matrix @ nnls(matrix, wanted)[0] - wanted
    except RuntimeError:  # it ran out of iterations
        return None
    return -unit * residual[:-1] / residual[-1] if residual[-1] < -1e-10 else None
