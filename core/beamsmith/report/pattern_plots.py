"""Figures of what an antenna does: cuts and maps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from contourpy import LineType, contour_generator
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy import ndimage

from beamsmith.common.arrays import Floats
from beamsmith.contracts.artefacts import Cut, Map
from beamsmith.report.chart import (
    BLACK,
    BLUE,
    COLOURS,
    DASHED,
    DASHES,
    RED,
    START,
    Axis,
    Band,
    Chart,
    Field,
    FigureSpec,
    Line,
    Scale,
    rounded_up,
    shortened,
    single_points,
)
from beamsmith.report.pattern_marks import FULL_TURN_DEG

# The numbers in this module are drawing choices, and change no result. A level axis spans between
# these two ranges.
_LEAST_RANGE_DB, _MOST_RANGE_DB = 30, 120
# Stands for an exact null, whose level of minus infinity cannot be drawn.
_FAR_BELOW_DB = -400.0
# The narrowest cut that also gets polar axes, and the most that those span.
_HALF_TURN_DEG, _POLAR_RANGE_DB = 170, 60
# More patterns than this share a colour ramp, and more regions share one line style.
_DISTINCT_ROWS = 6
_DISTINCT_REGIONS = 3


def cut_figure(cut: Cut, start: Cut | None = None, marks: Sequence[Line] = ()) -> FigureSpec:
    """Patterns over their mask and the starting design's pattern."""
    order = np.argsort(cut.angle_deg, kind="stable")
    angle_deg, levels_db = cut.angle_deg[order], np.maximum(cut.level_db[:, order], _FAR_BELOW_DB)
    upper, lower, target = (
        each[order] if each is not None and np.isfinite(each).any() else None
        for each in (cut.upper_db, cut.lower_db, cut.target_db)
    )
    quantity = "Level" if cut.unit == "dBi" else "Relative level"
    y = Axis(f"{quantity} ({cut.unit})", *_level_range(levels_db, upper, lower, target))
    plane = "θ" if cut.plane == "theta" else shortened(cut.plane[:1].upper() + cut.plane[1:])
    x = Axis.around(f"{plane} (deg)", angle_deg, margin=0)
    if (span := x.end - x.start) > 100:
        x = Axis(
            x.label,
            -rounded_up(-x.start - 1e-6, 5),
            rounded_up(x.end - 1e-6, 5),
            step=30 if span < 200 else 60,
        )
    if span >= FULL_TURN_DEG:  # room for the back lobes
        y = replace(y, start=min(y.start, -rounded_up(40 - y.end, 5)))

    lines, bands = _rows(cut, angle_deg, levels_db), []
    if start and np.isfinite(start.level_db).any():
        lines = [replace(each, label=each.label or "result") for each in lines[:1]] + lines[1:]
        lines.append(_start_line(start))
        top = min(float(np.nanmax(lines[-1].y, initial=y.start)), y.end + _LEAST_RANGE_DB)
        y = replace(y, end=max(y.end, top + 0.04 * (top - y.start)))
    for limit, beyond in ((upper, y.end), (lower, y.start)):
        if limit is not None:
            lines.append(Line(angle_deg, limit, BLACK, "mask", width=1.1))
            bands.append(Band(angle_deg, limit, np.full_like(limit, beyond)))
    if target is not None:
        lines.append(Line(angle_deg, target, BLACK, "target", width=1.1, dashes=DASHED))
        if spots := _spots(angle_deg, target):
            lines.append(Line(angle_deg[spots], target[spots], BLACK, "target", 0, (), "D", 4))
    chart = Chart(x, y, [*lines, *marks], bands)
    caption = "Shaded levels are outside the mask." if bands else ""
    shape = target if lower is None else lower
    if span < FULL_TURN_DEG and (
        detail := _detail(Chart(x, y, lines, bands), angle_deg, levels_db, shape)
    ):
        return FigureSpec(cut.title, [chart, detail], caption, columns=2, widths=(2, 1))
    return FigureSpec(cut.title, [chart], caption)


def _start_line(start: Cut) -> Line:
    """One row is enough: that of the middle frequency, or else the first."""
    row = len(start.level_db) // 2 if start.frequency_mhz is not None else 0
    label = f"start, {shortened(start.row_names[row])}" if len(start.level_db) > 1 else "start"
    order = np.argsort(start.angle_deg, kind="stable")
    level_db = np.maximum(start.level_db[row, order], _FAR_BELOW_DB)
    return Line(start.angle_deg[order], level_db, START, label, 0.9, behind=True)


def polar_figure(cut: Cut, flat: FigureSpec) -> FigureSpec | None:
    """The same as a cut's `flat` figure, on polar axes, if it covers half a circle or more."""
    chart, span = flat.charts[0], np.ptp(cut.angle_deg)
    if span < _HALF_TURN_DEG:
        return None
    x = Axis(chart.x.label, -180, 180) if span > 200 else chart.x
    y = replace(chart.y, start=max(chart.y.start, -rounded_up(_POLAR_RANGE_DB - chart.y.end, 5)))
    chart = replace(chart, x=x, y=y, polar="E" if cut.plane == "elevation" else "N")
    title = f"{cut.title or 'Pattern'}, on polar axes"
    return FigureSpec(title, [chart], flat.caption, height_in=4.6 if chart.is_dome else 6.0)


def _spots(angle_deg: Floats, target: Floats) -> list[int]:
    """The middle of each stretch of a target that is too short to show as a line."""
    stretches = np.flatnonzero(np.diff(np.pad(np.isfinite(target), 1))).reshape(-1, 2)
    least_deg = 0.01 * np.ptp(angle_deg)
    return [(a + b - 1) // 2 for a, b in stretches if np.ptp(angle_deg[a:b]) < least_deg]


def _detail(
    whole: Chart, angle_deg: Floats, levels_db: Floats, shape: Floats | None
) -> Chart | None:
    """A close view of the shaped zone, whose ripple is lost on the scale of the sidelobes."""
    if shape is None or not np.isfinite(levels_db[:, (zone := np.isfinite(shape))]).any():
        return None
    x = Axis.around(whole.x.label, angle_deg[zone], margin=0.15)
    if np.ptp(angle_deg[zone]) < 1 or x.end - x.start > 0.8 * (whole.x.end - whole.x.start):
        return None
    y = Axis.around("", levels_db[:, zone], shape, margin=0.25)
    if y.end - y.start < 1:
        y = Axis("", y.end - 0.9, y.end + 0.1)
    y = Axis("", max(y.start, whole.y.start), min(y.end, whole.y.end))
    return replace(whole, x=x, y=y) if y.start < y.end else None


def _rows(cut: Cut, angle_deg: Floats, levels_db: Floats) -> list[Line]:
    count, names = len(levels_db), [shortened(name) for name in cut.row_names]
    if count == 1:
        named = cut.labels or cut.frequency_mhz is not None
        return [Line(angle_deg, levels_db[0], BLUE, names[0] if named else "", width=1.1)]
    if count <= _DISTINCT_ROWS:
        return [
            Line(angle_deg, row, COLOURS[k], names[k], 1.1, DASHES[k // 3])
            for k, row in enumerate(levels_db)
        ]
    listed = np.linspace(0, count - 1, _DISTINCT_ROWS).round()
    ramp = colormaps["viridis"](np.linspace(0, 0.9, count))
    return [
        Line(angle_deg, row, to_hex(ramp[k]), names[k] if k in listed else "", 0.8)
        for k, row in enumerate(levels_db)
    ]


def _level_range(
    levels_db: Floats, upper: Floats | None, lower: Floats | None, target: Floats | None
) -> tuple[float, float]:
    """Deep enough to show the mask and the typical sidelobe, and not the bottom of the nulls."""
    if not np.isfinite(levels_db).any():
        return -_LEAST_RANGE_DB, 0
    peak = levels_db[np.isfinite(levels_db)].max()
    limits = [each[np.isfinite(each)] for each in (upper, lower, target) if each is not None]
    inner = levels_db[:, 1:-1]
    lobes = inner[(inner > levels_db[:, :-2]) & (inner >= levels_db[:, 2:])]
    marks = [peak - _LEAST_RANGE_DB, *(each.min() - 5 for each in limits)]
    marks += [] if upper is None else [upper[np.isfinite(upper)].min() - 15]
    marks.append(np.quantile(lobes, 0.25) - 12 if len(lobes) else peak - 40)
    floor = max(min(marks), peak - _MOST_RANGE_DB)
    top = max([peak, *(min(each.max(), peak + 15) for each in limits)])
    return -rounded_up(-floor, 5), float(top + 0.05 * (top - floor))


def map_figure(pattern: Map, marks: Sequence[Line] = ()) -> FigureSpec:
    """A pattern over (u, v), with its regions and the contours that it asks for."""
    level_db = np.maximum(pattern.level_db, _FAR_BELOW_DB)
    seen = level_db[np.isfinite(level_db)]
    peak, typical = (seen.max(), np.median(seen)) if len(seen) else (0.0, 0.0)
    top = rounded_up(peak - 0.01, 1)
    typical = min([typical, *_region_peaks_db(pattern)])
    depth = rounded_up(float(np.clip(peak - typical + 8, _LEAST_RANGE_DB, 80)), 5)
    quantity = "Level" if pattern.unit == "dBi" else "Relative level"
    scale = Scale(f"{quantity} ({pattern.unit})", top - depth, top, open_below=True)
    wanted = [] if pattern.contours_db is None else pattern.contours_db.tolist()
    wanted = [each for each in wanted if np.isfinite(each)]
    outer_contours = [rounded_up(min(wanted), 5) - drop for drop in (20, 10)] if wanted else []
    colour_layer = Field.regular(pattern.u, pattern.v, level_db, contours=outer_contours)

    colour_layer = _to_the_horizon(colour_layer)

    lines = []
    for k, (name, points) in enumerate(pattern.regions.items()):
        several = len(pattern.regions) > _DISTINCT_REGIONS
        u, v = np.reshape(points, (-1, 2)).T
        kind = ("regions to keep low", DASHED) if name in pattern.dark_regions else ("regions", ())
        label, dashes = kind if several else (shortened(name), DASHES[k])
        lines.append(Line(u, v, BLACK, label, 1.0, dashes, halo=True))
        if (alone := single_points(u)).any():
            lines.append(Line(u[alone], v[alone], BLACK, "stations", 0, marker="o", size=3))
    for k, level in enumerate(wanted if min(colour_layer.z.shape) > 1 else ()):
        tracer = contour_generator(
            colour_layer.x, colour_layer.y, colour_layer.z.T, line_type=LineType.ChunkCombinedNan
        )
        if (points := tracer.lines(level)[0][0]) is not None:  # type: ignore[assignment]
            label = f"{level:.2f} {pattern.unit}"
            lines.append(Line(points[:, 0], points[:, 1], RED, label, 1.5, DASHES[k % 4]))
    x, y = Axis.around("u", colour_layer.x, margin=0), Axis.around("v", colour_layer.y, margin=0)
    if pattern.v_down:
        x, y = (
            replace(x, label="u (eastwards)"),
            Axis("v (southwards: north is up)", y.end, y.start),
        )
    x, y = replace(x, kind="sine"), replace(y, kind="sine")
    chart = Chart(x, y, [*lines, *marks], colour_layer=colour_layer, scale=scale, to_scale=True)
    shape = np.ptp([y.start, y.end]) / (x.end - x.start)
    return FigureSpec(pattern.title, [chart], height_in=float(np.clip(1.1 + 5.2 * shape, 3, 5.4)))


def _to_the_horizon(field: Field) -> Field:
    """A map of the visible disc with a round edge, in place of the steps of its grid."""
    known = np.isfinite(field.z)
    outside = np.hypot.outer(field.x, field.y) > 1
    if len(field.contours) or not outside.any() or known[outside].any():
        return field
    near_db = ndimage.maximum_filter(np.where(known, field.z, -np.inf), 5)
    turn = np.linspace(0, 2 * np.pi, 241)
    edge = np.column_stack([np.cos(turn), np.sin(turn)])
    return replace(field, z=np.where(outside, near_db, field.z), edge=edge)


def maps_side_by_side(start: Map, result: Map) -> FigureSpec:
    """The starting design's map and the result's, on one colour scale."""
    before, after = (map_figure(replace(e, contours_db=None)).charts[0] for e in (start, result))
    assert before.scale and after.scale
    scale = replace(after.scale, high=max(before.scale.high, after.scale.high))
    x, y = replace(after.x, kind=""), replace(after.y, kind="")  # no room for angles as well
    charts = [
        replace(before, x=x, y=y, scale=scale, title="Start", colour_bar=False),
        replace(after, x=x, y=replace(y, label=""), scale=scale, title="Result"),
    ]
    shape = np.ptp([after.y.start, after.y.end]) / (after.x.end - after.x.start)
    height_in = float(np.clip(1.35 + 2.5 * shape, 2.6, 5))
    title = f"{result.title or 'Pattern'}, before and after"
    return FigureSpec(title, charts, columns=2, height_in=height_in)


def _region_peaks_db(pattern: Map) -> Iterator[float]:
    """The greatest level along each region's edge: a quiet one must stay on the scale."""
    for points in pattern.regions.values():
        edge = np.reshape(points, (-1, 2))
        edge = edge[np.isfinite(edge).all(axis=1)]
        iu, iv = (
            np.abs(np.subtract.outer(along, axis)).argmin(axis=1)
            for along, axis in zip(edge.T, (pattern.u, pattern.v), strict=True)
        )
        if np.isfinite(level_db := pattern.level_db[iu, iv]).any():
            yield float(np.nanmax(level_db))
