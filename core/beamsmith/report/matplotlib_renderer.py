"""Drawing a figure with matplotlib. No global state is left changed, and no text is read as TeX."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes

from beamsmith.report.chart import (
    PALE,
    Axis,
    Chart,
    FigureSpec,
    Line,
    shortened,
)
from beamsmith.report.colour_layers import draw_colour_layer
from beamsmith.report.fonts import families_for, font_advice

_WIDTH_IN = 7.2  # two columns of a journal
_NARROW_IN = 5.2  # a phone shows this at about nine tenths of its size
NARROW_SHARE = 0.82
"""The height of a narrow figure that is to scale, as a share of its full height."""
NOTEBOOK_DPI = 110
# Of the text: characters to an inch, the room of a legend's key in characters, and a row's height.
_CHARACTERS_PER_INCH, _KEY_CHARACTERS, _ROW_IN = 14.4, 8, 0.2
_TICKS_SIDE_BY_SIDE = 5  # at most, on each axis of charts drawn to scale
_MARGINS_IN = 1.0  # of a figure's height: its title, the lower axis and the legend
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10.5,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.6,
    "text.parse_math": False,
    "text.usetex": False,
}
# From a sine to its angle in degrees, and back.
_ANGLE: Any = (
    lambda sine: np.degrees(np.arcsin(np.clip(sine, -1, 1))),
    lambda angle_deg: np.sin(np.radians(angle_deg)),
)
# Text stays text, and the same figure gives the same bytes.
_SAVING: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "beamsmith"}
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
}


class InlineFigure(Figure):
    """A figure that a notebook shows as a picture, with no magic command and no pyplot."""

    def _repr_png_(self) -> bytes:
        return to_bytes(self, "png", NOTEBOOK_DPI)


def draw(spec: FigureSpec, *, narrow: bool = False, check_fonts: bool = True) -> InlineFigure:
    """The figure, which belongs to no window and needs no closing.

    A `narrow` one has larger text for its size, so that a phone can show it. `check_fonts` warns
    of letters that no font has; leave it out for SVG, whose text the viewer draws.
    """
    families, missing = families_for(spec.text)
    if missing and check_fonts:
        warnings.warn(font_advice(missing), stacklevel=2)
    spec, width_in = (_narrowed(spec), _NARROW_IN) if narrow else (spec, _WIDTH_IN)
    characters, first = int(_CHARACTERS_PER_INCH * width_in), spec.charts[0]
    with mpl.rc_context(_STYLE | {"font.family": families}):
        layout: Any = "compressed" if first.to_scale else "constrained"
        figure = InlineFigure((width_in, spec.height_in), layout=None if first.polar else layout)
        rows = math.ceil(len(spec.charts) / spec.columns)
        grid = figure.add_gridspec(rows, spec.columns, width_ratios=spec.widths, wspace=0.06)
        widths = np.array(spec.widths or [1] * spec.columns)
        shares = widths / widths.sum()
        for place, chart in enumerate(spec.charts):
            axes = figure.add_subplot(grid[place], projection="polar" if chart.polar else None)
            _draw_chart(axes, chart, characters * shares[place % spec.columns])
            axes.set_ylabel(_wrapped(axes.get_ylabel(), (spec.height_in - _MARGINS_IN) / rows))
            if chart.to_scale and spec.columns > 1:  # ticks that follow its size upset the layout
                _ticks(axes.xaxis, chart.x, _TICKS_SIDE_BY_SIDE)
                _ticks(axes.yaxis, chart.y, _TICKS_SIDE_BY_SIDE)
            below = spec.charts[place + spec.columns :: spec.columns]
            if below and all(each.x == chart.x for each in below):  # over one shared axis
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
            if place % spec.columns and not chart.y.label and not chart.y.names:
                beside = spec.charts[place - 1].y
                axes.tick_params(
                    labelleft=(beside.start, beside.end) != (chart.y.start, chart.y.end)
                )
        figure.align_ylabels()
        title = textwrap.wrap(shortened(spec.title, 110), int(0.8 * characters))
        figure.suptitle("\n".join(title))
        legend_rows = _add_legend(figure, spec.legend, characters - 4)
        figure.set_figheight(spec.height_in + _ROW_IN * (max(legend_rows, 1) + len(title[1:]) - 1))
        if first.polar:
            _place_polar(figure, first, len(title), legend_rows)
    return figure


def _wrapped(label: str, length_in: float) -> str:
    """An axis label in lines that fit, broken only between words."""
    width = max(int(_CHARACTERS_PER_INCH * length_in), 1)
    lines = label.splitlines()
    return "\n".join(textwrap.fill(line, width, break_long_words=False) for line in lines)


def _narrowed(spec: FigureSpec) -> FigureSpec:
    """Charts with a colour bar each have no room side by side."""
    if spec.columns > 1 and all(each.scale and each.colour_bar for each in spec.charts):
        return replace(spec, columns=1, height_in=0.85 * spec.columns * spec.height_in)
    fixed_shape = spec.charts[0].to_scale or spec.charts[0].polar
    return replace(spec, height_in=spec.height_in * (NARROW_SHARE if fixed_shape else 0.9))


def _add_legend(figure: Figure, lines: Sequence[Line], characters: int) -> int:
    """Put the legend under the charts, in as few rows as fit, and give their number."""
    if not lines:
        return 0
    lengths = np.array([len(line.label) + _KEY_CHARACTERS for line in lines])
    columns = next(
        count
        for count in (math.ceil(len(lines) / rows) for rows in range(1, len(lines) + 1))
        if count == 1 or sum(part.max() for part in np.array_split(lengths, count)) <= characters
    )
    rows = math.ceil(len(lines) / columns)
    legend = figure.legend(
        [Line2D([], [], **_style(line)) for line in lines],
        ["-"] * len(lines),
        loc="outside lower center" if figure.get_layout_engine() else "lower center",
        ncols=columns,
        frameon=False,
        columnspacing=1.2,
        handletextpad=0.6,
    )
    # Set afterwards, since a legend drops labels that start with an underscore.
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set_text(line.label)
    return rows


def _place_polar(figure: Figure, chart: Chart, title_rows: int, legend_rows: int) -> None:
    """matplotlib keeps a square for half a circle too, so its empty parts go off the figure."""
    width, height = figure.get_size_inches()
    low, high = 0.7 + _ROW_IN * legend_rows, height - 0.45 - _ROW_IN * title_rows
    side = min(width - 1.0, (high - low) * (2 if chart.is_dome else 1))
    left, bottom = (width - side) / 2, (low + high - side) / 2
    figure.axes[0].set_position((left / width, bottom / height, side / width, side / height))
    caption = f"Angles: {chart.x.label}.  Rings: {chart.y.label}."
    figure.text(0.5, (low - 0.5) / height, caption, ha="center", color="#555555", size=8.5)


def to_bytes(figure: Figure, format: str, dpi: float) -> bytes:
    """A figure as the content of a PNG, SVG or PDF file."""
    stream = io.BytesIO()
    with mpl.rc_context(_STYLE | _SAVING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=format, dpi=dpi, metadata=_UNDATED[format])
    return stream.getvalue()


def _style(line: Line) -> dict[str, Any]:
    style: dict[str, Any] = {
        "color": line.colour,
        "linewidth": line.width,
        "linestyle": "none" if not line.width else (0, line.dashes) if line.dashes else "-",
        "marker": line.marker,
        "markersize": line.size,
        "markerfacecolor": "none" if line.hollow else line.colour,
        "markeredgewidth": 0.9 if line.hollow or line.marker == "x" else 0,
        "solid_capstyle": "butt",
    }
    if line.halo and not line.width:
        style |= {"markeredgecolor": "w", "markeredgewidth": 0.7}
    elif line.halo:
        style["path_effects"] = [patheffects.withStroke(linewidth=line.width + 1.2, foreground="w")]
    return style


def _draw_chart(axes: Axes, chart: Chart, characters: float) -> None:
    def across(x: Any) -> Any:
        return np.radians(x) if chart.polar else x

    for band in chart.bands:
        style: dict[str, Any] = {"color": band.colour, "alpha": band.opacity, "linewidth": 0}
        axes.fill_between(across(band.x), band.low, band.high, **style)
    for line in chart.lines:
        y = np.maximum(line.y, chart.y.start) if chart.polar else line.y
        order = 1.9 if line.behind else 2.1 if line.colour != PALE else 2
        [drawn] = axes.plot(across(line.x), y, label=line.label, zorder=order, **_style(line))
        if line.halo and not line.width and _holds(chart, line):  # a mark on the frame shows whole
            drawn.set(clip_on=False, in_layout=False, zorder=3)
    if chart.colour_layer:
        draw_colour_layer(axes, chart)
    if isinstance(axes, PolarAxes):
        _polar_axes(axes, chart)
        return
    axes.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    axes.set(xlim=(chart.x.start, chart.x.end), ylim=(chart.y.start, chart.y.end))
    axes.set(xlabel=chart.x.label, ylabel=chart.y.label, title=chart.title)
    characters -= max([10, *map(len, chart.y.names)])
    digits = max(map(len, map(tick_text, tick_values(chart.x))), default=1)
    most = None if chart.to_scale else int(np.clip(characters / (digits + 2.5), 2, 9))
    _ticks(axes.xaxis, chart.x, 6 if chart.x.kind == "sine" else most)  # small sines are long
    _ticks(axes.yaxis, chart.y, None)
    axes.grid(chart.colour_layer is None)
    if chart.to_scale:
        axes.set_aspect(chart.stretch)
    for name in chart.labels:
        halo = [] if chart.bare else [patheffects.withStroke(linewidth=2.2, foreground="w")]
        style = {"color": name.colour, "fontsize": name.size, "ha": name.align, "va": "center"}
        axes.text(
            name.x, name.y, name.text, path_effects=halo, zorder=2.05 if chart.bare else 3, **style
        )
    if chart.x.kind == chart.y.kind == "sine":
        top = axes.secondary_xaxis("top", functions=_ANGLE)
        right = axes.secondary_yaxis("right", functions=_ANGLE)
        for marks, axis in ((top.xaxis, chart.x), (right.yaxis, chart.y)):
            marks.set_ticks(_angle_marks(axis))
            marks.set_tick_params(labelsize=7, pad=2)
            marks.set_major_formatter(lambda value, _: f"{tick_text(value)}°")
    if chart.bare:
        axes.set_axis_off()


def _holds(chart: Chart, line: Line) -> bool:
    pairs = ((chart.x, line.x), (chart.y, line.y))
    return all(((np.subtract(v, a.start)) * np.subtract(v, a.end) <= 0).all() for a, v in pairs)


def _polar_axes(axes: PolarAxes, chart: Chart) -> None:
    axes.set_theta_zero_location(chart.polar)  # type: ignore[arg-type]
    axes.set_theta_direction(-1 if chart.polar == "N" else 1)
    if chart.x.end - chart.x.start < 360:
        axes.set_thetalim(*np.radians([chart.x.start, chart.x.end]))
        turn = list(range(30 * math.ceil(chart.x.start / 30), int(chart.x.end) + 1, 30))
    else:
        turn = list(range(0, 360, 30))
        axes.set_rlabel_position(105)
    axes.set_thetagrids(turn, [f"{tick_text(k - 360 * (k > 180))}°" for k in turn])
    axes.set_ylim(chart.y.start, chart.y.end)
    axes.yaxis.set_major_locator(ticker.FixedLocator(tick_values(chart.y, 6)))
    axes.yaxis.set_major_formatter(tick_text)
    axes.tick_params(axis="y", labelsize=8)
    axes.set_axisbelow(False)
    axes.grid(color="k", alpha=0.14)
    for label in axes.get_yticklabels():
        label.set_bbox({"color": "w", "alpha": 0.8, "pad": 0.3})


def _angle_marks(axis: Axis) -> list[float]:
    ends = _ANGLE[0]([axis.start, axis.end])
    if np.ptp(ends) > 120:  # even steps would crowd towards the horizon
        return [-90, -45, -30, -15, 0, 15, 30, 45, 90]
    return tick_values(Axis("", *ends))


def tick_text(value: float, kind: Any = None) -> str:
    """A mark's value, with a true minus sign; or, by its axis's kind, as on a map."""
    if kind in ("longitude", "latitude"):
        value = float(value + 180) % 360 - 180
        sides = "WE" if kind == "longitude" else "SN"
        return f"{round(abs(value), 6):g}°{sides[int(value > 0)] * (0 < abs(value) < 180)}"
    return f"{value + 0.0:.10g}".replace("-", "−")


def tick_values(axis: Axis, most: int = 7) -> list[float]:
    """Where an axis has its marks."""
    low, high = sorted((axis.start, axis.end))
    if axis.step:
        values = np.arange(math.ceil(low / axis.step), high // axis.step + 1) * axis.step
    elif axis.log and high > 4 * low:
        decades = math.log10(high / low)
        powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high) + 1)
        multiples = (1, 2, 5) if decades < 1.8 else (1, 3) if decades < 2.6 else (1,)
        values = np.outer(powers[:: math.ceil(decades / most)], multiples).ravel()
    else:
        values = np.array(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    slack = 0 if axis.log else 1e-9 * (high - low)
    return [0.0 if abs(v) < slack else float(v) for v in values if low - slack <= v <= high + slack]


def _ticks(marks: Any, axis: Axis, most: int | None) -> None:
    marks.set_minor_locator(ticker.NullLocator())
    if axis.names:
        marks.set_ticks(range(len(axis.names)), axis.names, parse_math=False, usetex=False)
        return
    if axis.step or axis.log:
        marks.set_major_locator(ticker.FixedLocator(tick_values(axis, most or 7)))
    else:
        marks.set_major_locator(ticker.MaxNLocator(most or "auto", steps=[1, 2, 5, 10]))
    rounding = 0 if axis.log else 1e-9 * abs(axis.end - axis.start)
    marks.set_major_formatter(
        lambda value, _: tick_text(value * (abs(value) > rounding), axis.kind)
    )
