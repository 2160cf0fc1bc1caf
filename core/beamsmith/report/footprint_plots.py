"""A satellite's beam on a map: contours over longitude and latitude, with zones and margins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from contourpy import LineType, contour_generator
from numpy.lib.stride_tricks import sliding_window_view

from beamsmith.common.arrays import Floats
from beamsmith.contracts.artefacts import Footprint
from beamsmith.report.chart import (
    BLACK,
    BLUE,
    DASHED,
    DASHES,
    RED,
    Axis,
    Chart,
    Field,
    FigureSpec,
    Line,
    Scale,
    rounded_up,
    segments,
    shortened,
    single_points,
)
from beamsmith.report.map_labels import MapLabels
from beamsmith.report.matplotlib_renderer import NARROW_SHARE, tick_text, tick_values

# The numbers in this module are drawing choices, and change no result.
_RANGE_DB = 30
# Stands for an exact null, whose level of minus infinity cannot be drawn.
_FAR_BELOW_DB = -400.0
# Contours lie this far below the peak, once that is rounded down to a whole decibel.
_DROPS_DB = (1, 3, 10, 20)
# The map shows the zones with this border, as a share of their extent.
_BORDER, _LEAST_BORDER_DEG = 0.2, 6
_MOST_NAMES = 30
_GRATICULE_STEPS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
# In the report's narrow figure: the most that the map is wide, and the height of all else.
_NARROW_WIDTH_IN, _NARROW_FRAME_IN = 3.7, 1.1
_QUANTITY = "Directivity (dBi)"
_MISSED = "#c1121f"
_OUTLINE, _GRATICULE, _DARK, _MET = "#8a8a8a", "#c4c4c4", "#7b3294", "#00582c"
_TOLERANCE_DB = 0.005


def footprint_figure(beam: Footprint) -> FigureSpec:
    """The co-polar beam on the ground."""
    chart, peak = _ground(beam, beam), _peak_dbi(beam)
    shape = _shape(chart)
    height_in = float(np.clip(1.35 + 4.6 * shape, 3, 7))
    width_in = min(_NARROW_WIDTH_IN, (NARROW_SHARE * height_in - _NARROW_FRAME_IN) / shape)
    labels = MapLabels(chart.x, chart.y, (width_in, width_in * shape))
    unnamed = _name_zones(beam, labels)
    asked = _asked_contours(beam, beam)
    contours = _labelled_contours(beam, peak, asked, labels)
    lines = [*chart.lines, *contours, *asked, *_zones(beam), *labels.leaders]
    facts = [f"Satellite at {tick_text(beam.satellite_lon_deg, 'longitude')}"]
    facts += [f"{beam.frequency_mhz:g} MHz"] if beam.frequency_mhz else []
    facts += [f"peak {peak:.1f} dBi"]
    caption = f"{', '.join(facts)}."
    if beam.margins_db:
        caption += " Beside each name is its margin in dB, which is negative if a limit is missed."
    if unnamed:
        caption += f" There is no room to name {unnamed} more."
    chart = replace(chart, lines=lines, labels=labels.placed)
    return FigureSpec(beam.title, [chart], caption, height_in=height_in)


def footprints_side_by_side(start: Footprint, result: Footprint) -> FigureSpec:
    """The starting design's beam and the result's, with the same contours and colours."""
    top = rounded_up(max(_peak_dbi(start), _peak_dbi(result)) - 0.01, 1)
    charts = []
    for beam, title in ((start, "Start"), (result, "Result")):
        chart = _ground(beam, result, most_steps=4)
        lines = [*chart.lines, *_asked_contours(beam, result), *_zones(beam)]
        charts.append(replace(chart, lines=lines, title=title))
    low = rounded_up(_peak_dbi(result) - 0.01, 1) - _RANGE_DB
    scale = Scale(_QUANTITY, low, top, "footprint", open_below=True)
    charts = [
        replace(charts[0], scale=scale, colour_bar=False),
        replace(charts[1], scale=scale, y=replace(charts[1].y, label="")),
    ]
    height_in = float(np.clip(1.55 + 2.4 * _shape(charts[0]), 2.6, 5))
    title = f"{result.title or 'Footprint'}, before and after"
    return FigureSpec(title, charts, columns=2, height_in=height_in)


def _peak_dbi(beam: Footprint) -> float:
    seen = beam.level_dbi[np.isfinite(beam.level_dbi)]
    return float(seen.max()) if len(seen) else 0.0


def _ground(beam: Footprint, framed: Footprint, most_steps: int = 7) -> Chart:
    """The beam's colours and the map behind them, round the zones of `framed`."""
    x, y = _window(framed, most_steps)
    top = rounded_up(_peak_dbi(beam) - 0.01, 1)
    return Chart(
        x,
        y,
        [*_graticule(x, y), *_surroundings(framed, x, y)],
        colour_layer=_colours(beam),
        scale=Scale(_QUANTITY, top - _RANGE_DB, top, "footprint", open_below=True),
        to_scale=True,
        # True shapes at the middle latitude.
        stretch=1 / max(math.cos(math.radians((y.start + y.end) / 2)), 0.4),
    )


def _shape(chart: Chart) -> float:
    """Its height over its width."""
    return chart.stretch * (chart.y.end - chart.y.start) / (chart.x.end - chart.x.start)


def _colours(beam: Footprint) -> Field:
    """Cells that the limb cuts take a neighbour's level, so that the colour ends on the limb."""
    level_dbi = np.maximum(beam.level_dbi, _FAR_BELOW_DB)
    if beam.limb is None or not np.isnan(level_dbi).any():
        return Field(beam.lon_deg, beam.lat_deg, level_dbi)
    padded = np.pad(level_dbi, 2, constant_values=np.nan)
    nearby = np.fmax.reduce(sliding_window_view(padded, (5, 5)), axis=(2, 3))
    level_dbi = np.where(np.isnan(level_dbi), nearby, level_dbi)
    return Field(beam.lon_deg, beam.lat_deg, level_dbi, edge=beam.limb)


def _window(beam: Footprint, most_steps: int) -> tuple[Axis, Axis]:
    whole = np.array([[beam.lon_deg[0], beam.lat_deg[0]], [beam.lon_deg[-1], beam.lat_deg[-1]]])
    places = np.concatenate([np.empty((0, 2)), *map(_rows, beam.zones.values())])
    places = places[np.isfinite(places).all(axis=1)]
    low, high = whole
    if len(places):
        border = max(_BORDER * np.ptp(places, axis=0).max(), _LEAST_BORDER_DEG)
        low = np.maximum(low, places.min(axis=0) - border)
        high = np.minimum(high, places.max(axis=0) + border)
    low, high = (low, high) if (low < high).all() else whole + np.array([[-0.5], [0.5]])
    wide = (high - low).max() / most_steps
    step = next((each for each in _GRATICULE_STEPS_DEG if each >= wide), _GRATICULE_STEPS_DEG[-1])
    return (
        Axis("Longitude", low[0], high[0], step=step, kind="longitude"),
        Axis("Latitude", low[1], high[1], step=step, kind="latitude"),
    )


def _rows(points: Floats) -> Floats:
    return np.reshape(points, (-1, 2))


def _within(points: Floats, x: Axis, y: Axis) -> Floats:
    return points[((points > (x.start, y.start)) & (points < (x.end, y.end))).all(axis=1)]


def _graticule(x: Axis, y: Axis) -> list[Line]:
    meridians, parallels = tick_values(x), tick_values(y)
    return [
        Line(*segments(meridians, y.start, meridians, y.end), _GRATICULE, width=0.4),
        Line(*segments(x.start, parallels, x.end, parallels), _GRATICULE, width=0.4),
    ]


def _surroundings(beam: Footprint, x: Axis, y: Axis) -> Iterator[Line]:
    if beam.outlines is not None:
        yield Line(beam.outlines[:, 0], beam.outlines[:, 1], _OUTLINE, width=0.6)
    if beam.limb is not None and len(_within(beam.limb, x, y)):
        yield Line(beam.limb[:, 0], beam.limb[:, 1], BLACK, "Earth's limb", 1.0, DASHES[2])


def _is_missed(beam: Footprint, name: str) -> bool:
    return beam.margins_db.get(name, 0) < -_TOLERANCE_DB


def _zones(beam: Footprint) -> list[Line]:
    """Outlines, and over them the stations' markers."""
    outlines, markers = [], []
    for name, given in beam.zones.items():
        points, dark = _rows(given), name in beam.dark_zones
        alone = single_points(points[:, 0])
        if np.isfinite(points[~alone]).any():
            colour, label = (_DARK, "zone with a ceiling") if dark else (BLACK, "zone to serve")
            outlines.append(
                Line(points[:, 0], points[:, 1], colour, label, 1.3, DASHED if dark else ())
            )
        if alone.any():
            missed = _is_missed(beam, name)
            colour, label = (_MISSED, "station, missed") if missed else (BLACK, "station")
            lon_deg, lat_deg = points[alone].T
            markers.append(Line(lon_deg, lat_deg, colour, label, 0, marker="o", size=4))
    return outlines + markers


def _name_zones(beam: Footprint, labels: MapLabels) -> int:
    """Name those with the least margins first, and give the number that are left out."""
    for given in beam.zones.values():
        labels.avoid(labels.cells(_rows(given)))
    names = sorted((e for e in beam.margins_db if e in beam.zones), key=beam.margins_db.__getitem__)
    shown = {name: _rows(beam.zones[name]) for name in names[:_MOST_NAMES]}
    for points in shown.values():
        labels.keep_clear(points[single_points(points[:, 0])][:_MOST_NAMES])
    named = 0
    # Misses go first; then stations, since their names have the fewest places to choose from.
    for name in sorted(shown, key=lambda name: (not _is_missed(beam, name), len(shown[name]) > 1)):
        margin_db, missed = float(beam.margins_db[name]), _is_missed(beam, name)
        margin = f"{margin_db if missed else abs(margin_db):+.2f}".replace("-", "−")
        text = f"{shortened(name, 18)} {margin}"
        named += labels.name(text, _MISSED if missed else _MET, shown[name])
    return len(names) - named


def _traced(beam: Footprint, levels_dbi: Sequence[float]) -> dict[float, Floats]:
    """The contours of those levels that the beam has."""
    if min(beam.level_dbi.shape) < 2:
        return {}
    tracer = contour_generator(
        beam.lon_deg, beam.lat_deg, beam.level_dbi.T, line_type=LineType.ChunkCombinedNan
    )
    found = {level: tracer.lines(level)[0][0] for level in levels_dbi}
    return {level: np.asarray(points) for level, points in found.items() if points is not None}


def _asked_levels_dbi(beam: Footprint) -> list[float]:
    given = [] if beam.contours_dbi is None else beam.contours_dbi.tolist()
    return sorted(each for each in given if math.isfinite(each))


def _asked_contours(beam: Footprint, asking: Footprint) -> list[Line]:
    """These lie on the zones' edges, where the map is most crowded, so the legend names them."""
    levels_dbi, lines = _asked_levels_dbi(asking), []
    for level, points in _traced(beam, levels_dbi).items():
        label = f"{tick_text(round(level, 2))} dBi"
        label = label if asking.margins_db else f"edge of coverage, {label}"
        dashes = DASHES[levels_dbi.index(level) % len(DASHES)]
        lines.append(Line(points[:, 0], points[:, 1], RED, label, 1.2, dashes))
    return lines


def _labelled_contours(
    beam: Footprint, peak_dbi: float, asked: Sequence[Line], labels: MapLabels
) -> list[Line]:
    levels_dbi = [math.floor(peak_dbi) - drop for drop in _DROPS_DB]
    near_dbi = _asked_levels_dbi(beam)
    traced = _traced(beam, [e for e in levels_dbi if all(abs(e - k) > 1.5 for k in near_dbi)])
    cells = {level: labels.cells(points) for level, points in traced.items()}
    for each in asked:
        labels.avoid(labels.cells(np.column_stack([each.x, each.y])))
    for level, own in cells.items():
        others = np.vstack([np.empty((0, 2)), *(v for k, v in cells.items() if k != level)])
        labels.level(tick_text(level), BLUE, own, others)
    return [Line(e[:, 0], e[:, 1], BLUE, "contour (dBi)", 0.7) for e in traced.values()]
