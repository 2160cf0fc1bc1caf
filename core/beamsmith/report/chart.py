"""The figure specification: what a figure shows, whichever renderer draws it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from beamsmith.common.arrays import Floats
from beamsmith.contracts.units import unit_of

# Okabe and Ito's colours, which the colour-blind can tell apart, without their faint yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
BLUE, RED = COLOURS[:2]
BLACK, GREY, PALE = "#000000", "#7f7f7f", "#d0d0d0"
START = "#adadad"
"""The colour of the starting design."""
MARKERS = "os^DvPXp"
DASHES: tuple[tuple[float, ...], ...] = ((), (6, 1.5), (5, 1.2, 1, 1.2), (1.2, 1.2))
DASHED = (4, 2)


@dataclass(frozen=True, eq=False)
class Line:
    """A line, markers, or with a width of 0 markers alone. NaN makes a gap."""

    x: Any
    y: Any
    colour: str = BLUE
    label: str = ""
    width: float = 1.3
    dashes: tuple[float, ...] = ()
    marker: str = ""
    size: float = 4.5
    hollow: bool = False
    halo: bool = False
    """A white edge, so that it shows over any colour."""
    behind: bool = False
    """Whether it lies under the other lines."""
    choices: bool = False
    """Whether its markers are the points of a front, which a reader of the page may choose."""


@dataclass(frozen=True)
class Label:
    """A short text, with its middle or one of its ends on a place."""

    x: float
    y: float
    text: str
    colour: str = BLACK
    size: float = 7
    align: Literal["left", "center", "right"] = "center"


@dataclass(frozen=True, eq=False)
class Band:
    """A tinted area between two curves."""

    x: Floats
    low: Floats
    high: Floats
    colour: str = BLACK
    opacity: float = 0.09


@dataclass(frozen=True)
class Scale:
    """How values become colours."""

    label: str
    low: float
    high: float
    colours: str = "viridis"
    """The name of one of matplotlib's colour maps, or "footprint": a pale one, to draw over."""
    open_below: bool = False


@dataclass(frozen=True, eq=False)
class Field:
    """Values `z[ix, iy]` in colour, on rising and evenly spaced axes."""

    x: Floats
    y: Floats
    z: Floats
    contours: Sequence[float] = ()
    """Levels for thin lines that carry their value."""
    edge: Floats | None = None

    @classmethod
    def regular(cls, x: Floats, y: Floats, z: Floats, **rest: Any) -> "Field":
        """The field of values on any rectangular grid."""
        axes = []
        for index, given in enumerate((x, y)):
            order = np.argsort(given)
            axis, z = given[order], z.take(order, index)
            even = np.linspace(axis[0], axis[-1], len(axis))
            if not np.allclose(axis, even, rtol=0, atol=1e-6 * np.ptp(axis)):
                even = np.linspace(axis[0], axis[-1], 2 * len(axis))
                rows = np.moveaxis(z, index, 1)
                z = np.moveaxis(np.array([np.interp(even, axis, row) for row in rows]), 1, index)
            axes.append(even)
        return cls(axes[0], axes[1], z, **rest)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges of its cells: left, right, bottom, top."""
        dx, dy = (np.ptp(axis) / max(len(axis) - 1, 1) / 2 or 0.5 for axis in (self.x, self.y))
        return self.x[0] - dx, self.x[-1] + dx, self.y[0] - dy, self.y[-1] + dy


@dataclass(frozen=True, eq=False)
class Dots:
    """Discs whose colours stand for values. The diameter is in the axes' unit."""

    x: Floats
    y: Floats
    values: Floats
    diameter: float


@dataclass(frozen=True, eq=False)
class Facets:
    """A solid, as quadrilaterals (N x 4 x 2) from the furthest to the nearest.

    Each has a value, which gives its colour, and a share of the light. NaN makes it a dark stroke.
    """

    corners: Floats
    values: Floats
    light: Floats


@dataclass(frozen=True)
class Axis:
    """An axis from `start` to `end`, which may run backwards."""

    label: str
    start: float
    end: float
    log: bool = False
    step: float | None = None
    names: Sequence[str] = ()
    """For categories: what stands at 0, 1, 2 and so on."""
    kind: Literal["", "longitude", "latitude", "sine"] = ""
    """A longitude or a latitude is marked as on a map. A sine has its angle on the far side."""

    @classmethod
    def around(cls, label: str, *values: Any, log: bool = False, margin: float = 0.05) -> "Axis":
        """An axis that holds all the finite values."""
        seen = np.concatenate([np.empty(0), *(np.ravel(each) for each in values)]).astype(float)
        seen = seen[np.isfinite(seen) & ((seen > 0) | (not log))]
        seen = np.log10(seen) if log else seen
        low, high = (seen.min(), seen.max()) if len(seen) else (0.0, 1.0)
        pad = margin * (high - low)
        if high - low <= 1e-6 * max(abs(low), abs(high)):  # no more than rounding error
            pad = 0.3 if log else 0.02 * abs(high) or 1.0
        low, high = float(low - pad), float(high + pad)
        return cls(label, 10**low, 10**high, True) if log else cls(label, low, high)


@dataclass(frozen=True, eq=False)
class Chart:
    """One pair of axes."""

    x: Axis
    y: Axis
    lines: Sequence[Line] = ()
    bands: Sequence[Band] = ()
    colour_layer: Field | Dots | Facets | None = None
    scale: Scale | None = None
    title: str = ""
    to_scale: bool = False
    polar: Literal["", "N", "E"] = ""
    """If x is an angle round a circle: 0° at the top and clockwise, or at the right and not."""
    labels: Sequence[Label] = ()
    stretch: float = 1.0
    """To scale, a unit of y is drawn this many times as long as one of x."""
    bare: bool = False
    """Whether it has no frame and no grid but its own lines."""
    colour_bar: bool = True

    @property
    def is_dome(self) -> bool:
        """Whether it is polar, and the upper half of the circle alone."""
        middle = (self.x.start + self.x.end) / 2 - (90 if self.polar == "E" else 0)
        return bool(self.polar) and self.x.end - self.x.start <= 180 and abs(middle) < 10


@dataclass(frozen=True, eq=False)
class FigureSpec:
    """A figure: charts in a grid, under one title and over one legend."""

    title: str
    charts: Sequence[Chart]
    caption: str = ""
    columns: int = 1
    height_in: float = 3.9
    widths: Sequence[float] | None = field(default=None, kw_only=True)

    @property
    def legend(self) -> list[Line]:
        """One line for each label."""
        labelled = (line for chart in self.charts for line in chart.lines if line.label)
        return list({line.label: line for line in labelled}.values())

    @property
    def text(self) -> str:
        """All the words that it draws."""
        words = [self.title, *(line.label for line in self.legend)]
        for chart in self.charts:
            words += [chart.title, chart.x.label, chart.y.label, *chart.x.names, *chart.y.names]
            words += [chart.scale.label if chart.scale else "", *(e.text for e in chart.labels)]
        return " ".join(words)


def titled(name: str) -> str:
    """A metric's or a variable's name, with its unit."""
    unit = unit_of(name)
    return f"{shortened(name)} ({unit})" if unit else shortened(name)


def shortened(text: str, most: int = 40) -> str:
    """Printable text that fits a figure. Labels from a sweep differ at the end, so that stays."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def signed(value: float, decimals: int) -> str:
    """A number with a true minus sign, and none on a zero."""
    return f"{value:z.{decimals}f}".replace("-", "−")


def rounded_up(value: float, step: float) -> float:
    """The next multiple of a step."""
    return step * math.ceil(value / step)


def spans_decades(*values: Any) -> bool:
    """Whether these values call for a logarithmic axis."""
    seen = np.concatenate([np.empty(0), *(np.ravel(each) for each in values)])
    seen = seen[np.isfinite(seen)]
    return bool(len(seen) and seen.min() > 0 and seen.max() > 20 * seen.min())


def single_points(x: Floats) -> Any:
    """Which points of a line stand alone between gaps, and so need a marker to show."""
    known = np.pad(np.isfinite(x), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def segments(x0: Any, y0: Any, x1: Any, y1: Any) -> tuple[Floats, Floats]:
    """Separate straight strokes, as the x and y of one line."""
    x0, y0, x1, y1, gap = np.broadcast_arrays(*np.atleast_1d(x0, y0, x1, y1, np.nan))
    return np.column_stack([x0, x1, gap]).ravel(), np.column_stack([y0, y1, gap]).ravel()
