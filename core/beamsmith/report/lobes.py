"""The main lobe and the worst sidelobe of a stored pattern, for the marks on its figures.

The main lobe is the connected set of directions within 3 dB of the peak. A sidelobe is any other
local maximum that does not serve a shaped zone. A lobe serves a zone if any part of it within 3 dB
of its own top lies there: the last ripple of a cosecant beam, or the lobe on an island, often has
its top just outside. Levels are relative to the peak.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from beamsmith.common.arrays import Bools, Floats
from beamsmith.contracts.artefacts import Map
from beamsmith.report.chart import Field

HALF_POWER_DB = 10 * np.log10(2)
# On a grid, a ridge that runs at a slant has false maxima. A true lobe stands at least this far
# above the pass that leads to the peak. A judgement.
_MAP_PROMINENCE_DB = 0.3
# The highest maxima are enough: sampling can change their order by only a fraction of a decibel.
_MOST_CANDIDATES = 24
# A region of this name is only room for the main lobe: a second lobe within it is a sidelobe.
_MAIN_LOBE = "main lobe"
_SPLINE_ORDER, _BORDER = 5, 5
_FLOOR_DB = -200.0

Cell = tuple[int, ...]


class Lobe(NamedTuple):
    """Where a lobe has its top, and its level there, in the pattern's own unit."""

    place: Floats
    level_db: float


class Lobes(NamedTuple):
    """`rival` is the highest other lobe within 3 dB of the peak: a second beam or a grating lobe.
    `sidelobe` is the highest below that. `edges_deg` are a cut's half-power angles."""

    peak: Lobe
    rival: Lobe | None
    sidelobe: Lobe | None
    edges_deg: tuple[float, float] | None = None


class _Maxima(NamedTuple):
    peak: Cell
    rivals: list[Cell]
    sidelobes: list[Cell]
    one_piece: bool
    """Whether the shaped zone has no top within 3 dB that is parted from the main lobe."""


def _summits(level_db: Floats) -> NDArray[np.intp]:
    """For each cell, the flat index of the maximum that the steepest way up from it leads to."""
    padded = np.pad(level_db, 1, constant_values=-np.inf)
    own = np.arange(level_db.size).reshape(level_db.shape)
    indices, higher, best_db = np.pad(own, 1), own, level_db
    for shift in np.ndindex((3,) * level_db.ndim):
        beside = tuple(slice(k, k + size) for k, size in zip(shift, level_db.shape, strict=True))
        higher = np.where(padded[beside] > best_db, indices[beside], higher)
        best_db = np.maximum(best_db, padded[beside])
    step = higher.ravel()
    while (step[step] != step).any():
        step = step[step]
    return step.reshape(level_db.shape)


def _serving(level_db: Floats, shaped: Bools) -> Bools:
    """The shaped cells, and the tops of the lobes that reach them within 3 dB."""
    serving = shaped.copy()
    if shaped.any():
        tops = _summits(level_db)[shaped]
        serving.flat[tops[level_db[shaped] >= level_db.flat[tops] - HALF_POWER_DB]] = True
    return serving


def _maxima(level_db: Floats, shaped: Bools, prominence_db: float) -> _Maxima:
    """The cells of a pattern's lobes, highest first."""
    level_db = np.nan_to_num(level_db, nan=-np.inf, neginf=-np.inf)
    peak = tuple(map(int, np.unravel_index(level_db.argmax(), level_db.shape)))
    half_db, touching = level_db[peak] - HALF_POWER_DB, np.ones((3,) * level_db.ndim)

    def joined_to_peak(least_db: float) -> Bools:
        labels = ndimage.label(level_db >= least_db, touching)[0]
        return labels == labels[peak]

    tops = (level_db == ndimage.maximum_filter(level_db, 3, mode="nearest")) & (
        level_db > ndimage.minimum_filter(level_db, 3, mode="nearest")
    )
    cells = np.argwhere(tops & ~joined_to_peak(half_db))
    cells = cells[np.argsort(-level_db[tuple(cells.T)], kind="stable")]
    inside = _serving(level_db, shaped)[tuple(cells.T)]
    others = [tuple(each) for each in cells[~inside].tolist()]
    lower = [each for each in others if level_db[each] < half_db][:_MOST_CANDIDATES]
    while lower and joined_to_peak(level_db[lower[0]] - prominence_db)[lower[0]]:
        del lower[0]
    return _Maxima(
        peak,
        [each for each in others if level_db[each] >= half_db],
        lower,
        not (level_db[tuple(cells[inside].T)] >= half_db).any(),
    )


def cut_lobes(angle_deg: Floats, level_db: Floats, shaped: Bools, closed: bool) -> Lobes | None:
    """The lobes of one pattern over rising angles. If it is `closed`, its two ends meet."""
    if not np.isfinite(level_db).any():
        return None
    first_deg = angle_deg[0]
    if closed:  # start from the deepest point, so that no lobe is split between the ends
        order = np.roll(np.arange(len(angle_deg)), -int(np.nanargmin(level_db)))
        angle_deg = angle_deg[order] + 360 * (order < order[0])
        level_db, shaped = level_db[order], shaped[order]
    found = _maxima(level_db, shaped, 0)

    def lobe(cell: Cell) -> Lobe:
        angle = (angle_deg[cell] - first_deg) % 360 + first_deg if closed else angle_deg[cell]
        return Lobe(np.array([angle]), float(level_db[cell]))

    rival, sidelobe = (lobe(each[0]) if each else None for each in (found.rivals, found.sidelobes))
    edges_deg = _half_power_deg(angle_deg, level_db, found.peak[0]) if found.one_piece else None
    return Lobes(lobe(found.peak), rival, sidelobe, edges_deg)


def _half_power_deg(angle_deg: Floats, level_db: Floats, peak: int) -> tuple[float, float] | None:
    half_db = level_db[peak] - HALF_POWER_DB
    below = np.flatnonzero(level_db < half_db)
    if not len(below) or not below[0] < peak < below[-1]:
        return None
    left, right = below[below < peak][-1], below[below > peak][0]
    low, high = (
        float(np.interp(half_db, level_db[pair], angle_deg[pair]))
        for pair in ([left, left + 1], [right, right - 1])
    )
    return (low, high) if np.isfinite([low, high]).all() else None


def _filled(values: Floats) -> Floats:
    """With each NaN replaced by the nearest number."""
    nearest = ndimage.distance_transform_edt(
        ~np.isfinite(values), return_distances=False, return_indices=True
    )
    return values[tuple(nearest)]


def _extended(values: Floats) -> Floats:
    """With one more ring of points, each on the straight lines through its neighbours."""
    guesses = np.array(
        [
            2 * np.roll(values, step, axis) - np.roll(values, 2 * step, axis)
            for axis in (0, 1)
            for step in (-1, 1)
        ]
    )
    count = np.isfinite(guesses).sum(axis=0)
    mean = np.nansum(guesses, axis=0) / np.where(count, count, np.nan)
    return np.where(np.isnan(values), mean, values)


def served_regions(pattern: Map) -> list[str]:
    """The names of the regions in which the beam is meant to be."""
    return [name for name in pattern.regions if name not in (_MAIN_LOBE, *pattern.dark_regions)]


def _rings(outline: Floats) -> Iterator[Floats]:
    edge = np.reshape(outline, (-1, 2))
    for ring in np.split(edge, np.flatnonzero(np.isnan(edge[:, 0]))):
        if len(ring := ring[np.isfinite(ring).all(axis=1)]):
            yield ring


def _enclosed(ring: Floats, shape: tuple[int, ...]) -> Bools:
    """Which cells lie within a ring of fractional indices, by the parity of its crossings."""
    (i0, j0), (i1, j1) = ring.T, np.roll(ring, -1, axis=0).T
    rows = np.arange(shape[0])[:, None]
    row, side = np.nonzero((i0 <= rows) != (i1 <= rows))
    place = j0[side] + (row - i0[side]) * (j1 - j0)[side] / (i1 - i0)[side]
    crossings = np.zeros((shape[0], shape[1] + 1), int)
    np.add.at(crossings, (row, np.ceil(place).clip(0, shape[1]).astype(int)), 1)
    return np.asarray(crossings.cumsum(axis=1)[:, :-1] % 2 == 1)


class SmoothMap:
    """A map's level between its points. Power is band-limited, so a spline follows it closely."""

    def __init__(self, pattern: Map) -> None:
        self.pattern = pattern
        self.field = Field.regular(pattern.u, pattern.v, np.maximum(pattern.level_db, _FLOOR_DB))
        self._known = np.isfinite(self.field.z)
        self._origin = np.array([self.field.x[0], self.field.y[0]])
        self.step = np.array([np.diff(self.field.x[:2])[0], np.diff(self.field.y[:2])[0]])

    @staticmethod
    def suits(pattern: Map) -> bool:
        """Whether a map has enough points for a spline."""
        enough = min(len(np.unique(pattern.u)), len(np.unique(pattern.v))) > _SPLINE_ORDER
        return enough and np.isfinite(pattern.level_db).sum() > _SPLINE_ORDER**2

    @cached_property
    def filled_db(self) -> Floats:
        """The levels, carried on past the horizon from the nearest visible point."""
        return _filled(self.field.z)

    @cached_property
    def _spline(self) -> Floats:
        # Past the horizon the amplitude keeps its slope, so that a lobe there keeps its height.
        amplitude: Floats = np.pad(10 ** (self.field.z / 20), _BORDER, constant_values=np.nan)
        for _ in range(_BORDER - 2):
            amplitude = _extended(amplitude)
        return ndimage.spline_filter(_filled(amplitude) ** 2, _SPLINE_ORDER, mode="mirror")

    def cells(self, uv: Floats) -> Floats:
        """The fractional indices of directions, with u and v along the first axis."""
        return np.moveaxis((uv - self._origin) / self.step, -1, 0)

    def level_db(self, uv: Floats) -> Floats:
        """At directions (..., 2); NaN off the map."""
        cells = self.cells(uv)
        power = ndimage.map_coordinates(
            self._spline, cells + _BORDER, order=_SPLINE_ORDER, mode="mirror", prefilter=False
        )
        # One cell of grace reaches the horizon, which runs between the points.
        near = ndimage.map_coordinates(self._known.astype(float), cells, order=1) > 0
        level_db = 10 * np.log10(np.maximum(power, 10 ** (_FLOOR_DB / 10)))
        return np.where(near & (np.hypot(uv[..., 0], uv[..., 1]) <= 1 + 1e-9), level_db, np.nan)

    def _top(self, cells: list[Cell]) -> Lobe | None:
        """The highest point within a cell of any of these."""
        if not cells:
            return None
        offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, 17)] * 2), axis=-1).reshape(-1, 2)
        uv = self._origin + self.step * (np.array(cells[:_MOST_CANDIDATES])[:, None] + offsets)
        level_db = np.nan_to_num(self.level_db(uv), nan=-np.inf).ravel()
        best = level_db.argmax()
        return Lobe(uv.reshape(-1, 2)[best], float(level_db[best]))

    @cached_property
    def _served(self) -> Bools:
        """The cells of the served regions. A station, or an island, has the nearest cell."""
        served = np.zeros(self.field.z.shape, bool)
        for name in served_regions(self.pattern):
            inside = np.zeros_like(served)
            for ring in _rings(self.pattern.regions[name]):
                cells = self.cells(ring).T
                inside ^= _enclosed(cells, served.shape)
                nearest = cells.round().astype(int)
                served[tuple(nearest[((nearest >= 0) & (nearest < served.shape)).all(1)].T)] = True
            served |= inside
        return served

    def shaped(self, uv: Floats) -> Bools:
        """Which directions are in a served region, such as a coverage."""
        return ndimage.map_coordinates(self._served, self.cells(uv), order=0, mode="nearest")

    @property
    def is_hemisphere(self) -> bool:
        """Whether it reaches the horizon on every side."""
        x, y = self.field.x, self.field.y
        return bool(min(-x[0], x[-1], -y[0], y[-1]) >= 0.95)

    @cached_property
    def lobes(self) -> Lobes:
        """Their places are in (u, v)."""
        found = _maxima(self.field.z, self._served, _MAP_PROMINENCE_DB)
        peak = self._top([found.peak])
        assert peak
        return Lobes(peak, self._top(found.rivals), self._top(found.sidelobes))
