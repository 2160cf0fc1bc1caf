"""Places for the texts on a map, so that none covers another and few cover a line."""

from typing import Any

import numpy as np

from beamsmith.common.arrays import Bools, Floats
from beamsmith.report.chart import Axis, Label, Line

# The numbers in this module are drawing choices, and change no result.
SIZE_PT = 8
_CHARACTER_IN, _LINE_IN = 0.6 * SIZE_PT / 72, 1.25 * SIZE_PT / 72
# How far a name may stand from its place. Past the first distance, a line joins the two.
_GAPS_IN = (0.04, 0.12, 0.25, 0.45, 0.7, 1.0)
_DIRECTIONS, _MOST_ANCHORS, _MOST_PLACES = 16, 24, 300
# Lines are known by their cells on a grid of this pitch. An inch of gap costs as much as so many.
_CELL_IN, _CELLS_PER_INCH_OF_GAP = 0.03, 60


class MapLabels:
    """Works in inches on the smallest drawing of the map; a larger one has only more room."""

    def __init__(self, x: Axis, y: Axis, size_in: tuple[float, float]) -> None:
        self.placed: list[Label] = []
        self.leaders: list[Line] = []
        self._origin, self._size_in = np.array([x.start, y.start]), np.array(size_in)
        self._scale = self._size_in / (x.end - x.start, y.end - y.start)
        self._middles, self._halves = np.empty((0, 2)), np.empty((0, 2))
        self._lines: Floats = np.empty((0, 2))

    def _inches(self, points: Floats) -> Floats:
        """Those of some points that are on the map."""
        found = (points - self._origin) * self._scale
        return found[((found > 0) & (found < self._size_in)).all(axis=1)]

    def cells(self, line: Floats) -> Floats:
        """Points along a line, at most one to a cell, in inches."""
        start, step = line[:-1], np.diff(line, axis=0)
        lengths_in = np.nan_to_num(np.hypot(*(step * self._scale).T))
        counts = np.ceil(lengths_in.clip(0, self._size_in.sum()) / _CELL_IN).astype(int)
        side = np.repeat(np.arange(len(step)), counts)
        along = (np.arange(len(side)) - (counts.cumsum() - counts)[side]) / counts[side]
        points = self._inches(np.vstack([line, start[side] + along[:, None] * step[side]]))
        return points[np.unique((points / _CELL_IN).round(), axis=0, return_index=True)[1]]

    def avoid(self, cells: Floats) -> None:
        """Names should keep off these cells."""
        self._lines = np.vstack([self._lines, cells])

    def keep_clear(self, places: Floats) -> None:
        """No text may cover a marker at any of these places."""
        for each in self._inches(places):
            self._take(each, np.full(2, 0.035))

    def name(self, text: str, colour: str, line: Floats) -> bool:
        """Put a name beside a station or an outline; False if there is no room."""
        anchors, half = self.cells(line), _half_size(text)
        if not len(anchors):
            return False
        anchors = anchors[:: 1 + len(anchors) // _MOST_ANCHORS]
        turn = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
        ways = np.column_stack([np.sin(turn), np.cos(turn)])
        to_middle = half * (2 * ways).clip(-1, 1)
        best: tuple[float, Floats, Floats, Floats | None] | None = None
        # Between two outlines, only a line tells whose name it is.
        for gap in _GAPS_IN[len(anchors) > 1 :]:
            if best and best[0] <= _CELLS_PER_INCH_OF_GAP * gap:
                break
            starts = np.repeat(anchors, _DIRECTIONS, axis=0)
            ends = (anchors[:, None] + gap * ways).reshape(-1, 2)
            middles = ends + np.tile(to_middle, (len(anchors), 1))
            free = self._free(middles, half)
            if free.any():
                cost = _covered(middles[free], half, self._lines) + _CELLS_PER_INCH_OF_GAP * gap
                k = np.flatnonzero(free)[cost.argmin()]
                if not best or cost.min() < best[0]:
                    joined = gap > _GAPS_IN[0]
                    best = cost.min(), middles[k], starts[k], ends[k] if joined else None
        if best is None:
            return False
        _, middle, start, end = best
        # Held by its near end, it stays beside its place on a larger drawing too.
        self._write(text, colour, middle, half, int((middle[0] - start[0]) / half[0]))
        if end is not None:
            leader = np.array([start, end]) / self._scale + self._origin
            self.leaders.append(Line(leader[:, 0], leader[:, 1], colour, width=0.7))
            self.avoid(self.cells(leader))
        return True

    def level(self, text: str, colour: str, own: Floats, others: Floats) -> None:
        """Put a contour's level on it, where the `others` leave most room. All are `cells`."""
        half, own = _half_size(text), own[:: 1 + len(own) // _MOST_PLACES]
        own = own[self._free(own, 1.3 * half)]
        if len(own):
            others = np.vstack([others, self._lines])
            cost = 100 * _covered(own, half, others) + _covered(own, 2 * half, others)
            self._write(text, colour, own[cost.argmin()], half)

    def _free(self, middles: Floats, half: Floats) -> Bools:
        fits = ((middles > half) & (middles < self._size_in - half)).all(axis=1)
        apart = np.abs(middles[:, None] - self._middles) >= half + self._halves
        return np.asarray(fits & np.all(apart.any(axis=2), axis=1))

    def _take(self, middle: Floats, half: Floats) -> None:
        self._middles = np.vstack([self._middles, middle])
        self._halves = np.vstack([self._halves, half])

    def _write(self, text: str, colour: str, middle: Floats, half: Floats, side: int = 0) -> None:
        self._take(middle, half)
        x, y = (middle - half * (np.sign(side), 0)) / self._scale + self._origin
        align: Any = "left" if side > 0 else "right" if side < 0 else "center"
        self.placed.append(Label(x, y, text, colour, SIZE_PT, align))


def _half_size(text: str) -> Floats:
    # Letters past the Latin, Greek and Cyrillic ones are taken to be as wide as they are tall.
    width = sum(1.7 if ord(each) >= 0x2E80 else 1 for each in text) + 0.6
    return np.array([_CHARACTER_IN * width, _LINE_IN]) / 2


def _covered(middles: Floats, half: Floats, cells: Floats) -> Floats:
    """How many of the cells a text would cover, at each of these places."""
    across, along = (np.abs(middles[:, [k]] - cells[:, k]) < half[k] for k in (0, 1))
    return np.asarray((across & along).sum(axis=1), float)
