"""Figures of a tolerance analysis."""

import math

import numpy as np

from beamsmith.common.arrays import Floats
from beamsmith.contracts.tolerance import Tolerance, series_name
from beamsmith.contracts.units import unit_of
from beamsmith.report.chart import (
    BLACK,
    BLUE,
    DASHED,
    RED,
    Axis,
    Band,
    Chart,
    FigureSpec,
    Line,
    segments,
    shortened,
    titled,
)

_MOST_METRICS = 6
_MOST_PARTS = 10


def tolerance_figures(found: Tolerance) -> dict[str, FigureSpec]:
    """The spread of the goal's metrics, and what each variable does to them."""
    if not (names := found.telling[:_MOST_METRICS]):
        return {}
    columns = min(len(names), 2)
    rows = math.ceil(len(names) / columns)
    charts = [_histogram(found, name) for name in names]
    title = f"Spread over {found.trials} trials"
    caption = "Trials in a shaded range miss a limit." * any(e.bands[1:] for e in charts)
    if failed := int(np.sum(found.failed)):
        caption += f" The model could not analyse {failed} of the trials, which are not drawn."
    caption = caption.strip()
    specs = {"tolerance": FigureSpec(title, charts, caption, columns, 0.9 + 2.2 * rows)}
    if len(found.parts) > 1 and (names := [name for name in names if found.ranking(name)]):
        bars = min(max(len(found.ranking(name)) for name in names), _MOST_PARTS)
        specs["sensitivity"] = FigureSpec(
            "The errors that matter most",
            [_bars(found, name, bars) for name in names],
            "The root-mean-square change in each metric when one variable alone is in error.",
            columns,
            0.5 + (0.9 + 0.19 * bars) * rows,
        )
    return specs


def _histogram(found: Tolerance, name: str) -> Chart:
    values = found.values[name][np.isfinite(found.values[name])]
    limits = [each for each in found.requirements if series_name(each, found.nominal) == name]
    spread = Axis.around("", values, found.nominal[name], margin=0)
    # A limit that is far away would squeeze the histogram into a line, so the label gives it.
    reach = 2 * (spread.end - spread.start)
    near = [each for each in limits if spread.start - reach <= each.bound <= spread.end + reach]
    far = [f"{'≤' if e.sign > 0 else '≥'} {e.bound:g}" for e in limits if e not in near]
    note = f"\nlimit {' and '.join(far)}, off the scale".replace("-", "−") * bool(far)
    edges = _bin_edges(spread, len(values), near[0].bound if near else spread.start)
    counts = np.histogram(values.clip(edges[0], edges[-1]), edges)[0]
    top, x = 1.08 * counts.max(), Axis.around(titled(name) + note, edges, [e.bound for e in near])
    steps = np.repeat(edges, 2)[1:-1]
    bands = [Band(steps, np.zeros(len(steps)), np.repeat(counts, 2), BLUE, 0.6)]
    lines = [Line([each.bound] * 2, [0, top], RED, "limit", width=2.5) for each in near]
    lines.append(Line([found.nominal[name]] * 2, [0, top], BLACK, "as designed", dashes=DASHED))
    for each in limits:
        ends = np.clip([each.bound, each.sign * np.inf], x.start, x.end)
        if ends[0] != ends[1]:
            bands.append(Band(ends, np.zeros(2), np.full(2, top), RED, 0.12))
    return Chart(x, Axis("Trials", 0, top), lines, bands)


def _bin_edges(spread: Axis, trials: int, through: float) -> Floats:
    """Even bins with an edge on the limit, so that no bar holds both passes and misses."""
    width = (spread.end - spread.start) / int(np.clip(math.sqrt(trials), 5, 40))
    first = math.floor((spread.start - through) / width + 1e-9)
    last = math.ceil((spread.end - through) / width - 1e-9)
    return through + width * np.arange(first, last + 1)


def _bars(found: Tolerance, name: str, bars: int) -> Chart:
    ranked = found.ranking(name)[:bars]
    effects = np.array([effect for _, effect in ranked])
    labels = [shortened(part, 24) + " (fails)" * math.isnan(effect) for part, effect in ranked]
    places = np.arange(len(ranked))
    unit = unit_of(name).replace("dBi", "dB")
    label = "Change" + (f" ({unit})" if unit else "")
    return Chart(
        Axis(label, 0, 1.05 * float(np.nanmax(effects, initial=0)) or 1),
        Axis("", bars - 0.4, -0.6, names=labels),
        [Line(*segments(0, places, effects, places), width=8)],
        title=shortened(name, 26),
    )
