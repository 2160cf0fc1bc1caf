"""Constraints as a descent needs them: in units of a workable size, with narrow bands found."""

from typing import NamedTuple

import numpy as np

from beamsmith import Goal, Local
from beamsmith_plugins.optimisers.shared.box import Floats, Indices

# The change of a row across the unit box for which the descents' margins and tolerances were
# chosen. A row outside this range is scaled to its nearer end (a judgement).
_LEAST_SIZE, _MOST_SIZE = 1.0, 1e4
_OPPOSITE = 1e-8  # 1 + the cosine between opposite slopes, with the error of finite differences
_INDEPENDENT = 1e-4  # the least angle, in radians, of one equality to the others (a judgement)


class Band(NamedTuple):
    """Two rows that limit one quantity from both sides. `ratio` is that of their slopes."""

    upper: int
    lower: int
    ratio: float


def unit_for(sizes: Floats, bound: float, most: float = _MOST_SIZE) -> Floats:
    """What to divide a constraint's rows by, given how much each changes across the box.

    Rows are shares of their bound already, so a small one is truly small. A bound of 0 gives no
    such scale, and leaves the rows in whatever unit the user chose.
    """
    usual = sizes.clip(0 if bound else _LEAST_SIZE, most)
    return np.divide(sizes, usual, out=np.ones(len(sizes)), where=sizes > 0)


def row_units(goal: Goal, local: Local, jacobian: Floats) -> Floats:
    """`unit_for` each row. It is 1 for objectives, and for levels in dB."""
    units = np.ones(len(local.rows))
    for constraint, term in zip(goal.constraints, local.constraints, strict=True):
        if not term.groups[0].decibels:
            slopes = np.linalg.norm(jacobian[term.rows], axis=1)
            sizes = np.maximum(slopes, np.abs(local.rows[term.rows]))
            if len(term.groups) > 1:  # its rows are added together, so they share a unit
                sizes[:] = sizes.max()
            units[term.rows] = unit_for(sizes, constraint.bound)
    return units


def narrow_bands(local: Local, jacobian: Floats, active: Indices, margins: Floats) -> list[Band]:
    """The pairs of opposite rows that leave no room to aim inside both: equalities, in effect."""
    plain = np.zeros(len(local.rows), bool)
    for term in local.constraints:
        plain[term.rows] = len(term.groups) == 1
    rows = active[plain[active]]
    slopes = np.linalg.norm(jacobian[rows], axis=1)
    rows, slopes = rows[slopes > 0], slopes[slopes > 0]
    distances, room = local.rows[rows] / slopes, 2 * margins[rows] / slopes
    close = np.abs(distances[:, None] + distances) < room[:, None] + room
    normals = jacobian[rows] / slopes[:, None]
    return [
        Band(int(rows[one]), int(rows[other]), float(slopes[one] / slopes[other]))
        for one, other in np.argwhere(np.triu(close, 1))
        if normals[one] @ normals[other] < _OPPOSITE - 1
    ]


def independent(bands: list[Band], jacobian: Floats) -> list[Band]:
    """Those that do not follow from the ones before them. SLSQP fails on a repeated equality."""
    kept, basis = [], np.empty((0, jacobian.shape[1]))
    for band in bands:
        normal = jacobian[band.upper] / np.linalg.norm(jacobian[band.upper])
        rest = normal - basis.T @ (basis @ normal)
        if (length := np.linalg.norm(rest)) > _INDEPENDENT:
            kept.append(band)
            basis = np.vstack([basis, rest / length])
    return kept
