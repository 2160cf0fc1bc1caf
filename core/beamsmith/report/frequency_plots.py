"""Figures against frequency, with the band and the goal's limits.

    VSWR = (1 + |Γ|) / (1 - |Γ|),    Z = Z₀ (1 + Γ) / (1 - Γ),    S11 = 20 log10 |Γ| dB

Γ is the reflection coefficient, and Z₀ the reference impedance in ohms.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from beamsmith.common.arrays import Bools, Floats
from beamsmith.contracts.artefacts import Artefact, Sweep, Table
from beamsmith.contracts.goal import Constraint
from beamsmith.contracts.units import in_decibels, unit_of
from beamsmith.report.chart import (
    BLACK,
    BLUE,
    COLOURS,
    DASHED,
    RED,
    START,
    Axis,
    Band,
    Chart,
    FigureSpec,
    Line,
    rounded_up,
    segments,
    shortened,
)

FREQUENCY = "frequency_mhz"
# The numbers in this module are drawing choices, and change no result.
_MOST_CHARTS = 4
_MOST_BANDS_APART = 4
_MOST_MARKERS = 12
_LEAST_RANGE_DB = 0.2
_BAND_COLOUR, _BAND_OPACITY, _BAND_KEY = COLOURS[5], 0.2, "#ddf0fb"
IMPEDANCE = {
    "resistance_ohm": "resistance",
    "reactance_ohm": "reactance",
    "normalised_resistance": "resistance",
    "normalised_reactance": "reactance",
}
# Drawn after those that the goal names, while there is room.
_ALSO_DRAWN = ("front_to_back_db", "hpbw_deg", "sidelobe_db", "sll_db")


MATCH_METRICS = frozenset({"vswr", "max_gamma", "mean_gamma", "max_s11_db", "return_loss_db"})


def reflection_limits(limits: Sequence[Constraint]) -> list[float]:
    """The greatest |Γ| that each requirement on the match allows, whichever way it is stated."""
    found = []
    for each in limits:
        term, bound = (each.metric, each.sign), each.bound
        if term == ("vswr", 1) and bound > 1:
            found.append((bound - 1) / (bound + 1))
        elif term == ("max_gamma", 1):
            found.append(bound)
        elif term in (("max_s11_db", 1), ("return_loss_db", -1)) and each.sign * bound < 0:
            found.append(10 ** (-abs(bound) / 20))
    return [each for each in found if 0 < each < 1]


def _vswr(size: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(size < 1, (1 + size) / (1 - size), np.nan)


def _decibels(gamma: Floats) -> Floats:
    return 20 * np.log10(np.maximum(np.abs(gamma), 1e-6))


def bands_of(artefact: Sweep | Table, frequency_mhz: Floats) -> Floats:
    """A row (low, high) for each band."""
    if artefact.band_mhz is None or not len(artefact.band_mhz):
        return np.array([[frequency_mhz.min(), frequency_mhz.max()]])
    return artefact.band_mhz


def within(frequency_mhz: Floats, bands: Floats) -> Bools:
    """Which frequencies are in a band; all, if none is."""
    column = frequency_mhz[:, None]
    inside = ((column >= bands[:, 0] * (1 - 1e-9)) & (column <= bands[:, 1] * (1 + 1e-9))).any(1)
    return np.asarray(inside | ~inside.any())


def nearest_band(frequency_mhz: Floats, bands: Floats) -> Floats:
    """For each frequency, the row of the band that it belongs with."""
    return np.abs(frequency_mhz[:, None, None] - bands).min(axis=2).argmin(axis=1)


def _curve(frequency_mhz: Floats, values: Floats, colour: str, label: str = "") -> Line:
    order = np.argsort(frequency_mhz, kind="stable")
    marker = "o" if len(order) <= _MOST_MARKERS else ""
    return Line(frequency_mhz[order], values[order], colour, label, marker=marker, size=3.5)


def _over_bands(
    y: Axis, curves: Sequence[Line], bounds: Sequence[float], bands: Floats, limit: str = "limit"
) -> list[Chart]:
    """The curves with the band and the limits on it. Bands far apart get a chart each."""
    frequency_mhz = curves[0].x
    if len(bands) > 1 and len(bands) <= _MOST_BANDS_APART:
        nearest = nearest_band(frequency_mhz, bands)
        parts = [(bands[[k]], frequency_mhz[nearest == k]) for k in range(len(bands))]
    else:
        parts = [(bands, frequency_mhz)]
    charts: list[Chart] = []
    for own, reach in parts:
        low, high = own.T
        x = Axis.around("Frequency (MHz)", reach, own, margin=0.04)
        thin = np.maximum(0.04 * (x.end - x.start) - (high - low), 0) / 2  # one frequency shows too
        ends = np.column_stack([low - thin, high + thin])
        tint = [
            Band(each, np.full(2, y.start), np.full(2, y.end), _BAND_COLOUR, _BAND_OPACITY)
            for each in ends
        ]
        left, right = np.where(thin[:, None] > 0, ends + 4 * np.outer(thin, [-1, 1]), ends).T
        lines = [
            *(_between(each, reach) if len(parts) > 1 else each for each in curves),
            *(Line(*segments(left, b, right, b), BLACK, limit, dashes=DASHED) for b in bounds),
            Line((), (), _BAND_KEY, "band", width=8),
        ]
        charts.append(Chart(x, replace(y, label="") if charts else y, lines, tint))
    return charts


def _between(curve: Line, reach: Floats) -> Line:
    kept = (curve.x >= reach.min(initial=np.inf)) & (curve.x <= reach.max(initial=-np.inf))
    return replace(curve, x=curve.x[kept], y=curve.y[kept])


def _start_curve(frequency_mhz: Floats, values: Floats) -> Line:
    return replace(_curve(frequency_mhz, values, START, "start"), width=1.0, behind=True)


def referred_to(sweep: Sweep) -> str:
    """A sentence on the reference impedance."""
    reference = f"{sweep.reference_ohm:g} Ω" if sweep.reference_ohm else "the guide's mode"
    return f"Referred to {reference}."


def sweep_figure(
    sweep: Sweep, limits: Sequence[Constraint] = (), start: Sweep | None = None
) -> FigureSpec:
    """The reflection's level against frequency."""
    curves = [_curve(sweep.frequency_mhz, _decibels(sweep.gamma), BLUE, "result" * bool(start))]
    bounds = _decibels(np.array(reflection_limits(limits)))
    seen = np.concatenate([curves[0].y[np.isfinite(curves[0].y)], bounds, [0]])
    y = Axis("Reflection S11 (dB)", max(-rounded_up(2 - seen.min(), 5), -60), seen.max())
    if start:
        curves.append(_start_curve(start.frequency_mhz, _decibels(start.gamma)))
    charts = _over_bands(y, curves, bounds.tolist(), bands_of(sweep, sweep.frequency_mhz))
    return FigureSpec(sweep.title, charts, referred_to(sweep), len(charts), 3.5)


def match_table(sweep: Sweep) -> Table:
    """A sweep as VSWR and impedance. That of a guide's mode is normalised."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (sweep.reference_ohm or 1) * (1 + sweep.gamma) / (1 - sweep.gamma)
    resistance, reactance = _impedance_names(sweep)
    columns = {"vswr": _vswr(np.abs(sweep.gamma)), resistance: z.real, reactance: z.imag}
    return Table(
        {FREQUENCY: sweep.frequency_mhz, **columns},
        band_mhz=sweep.band_mhz,
        title="VSWR and impedance",
    )


def continued(sweep: Sweep, artefacts: Iterable[Artefact]) -> Sweep | None:
    """The sweep at the frequencies of a table that holds the same impedance, if there is one."""
    resistance, reactance = _impedance_names(sweep)
    for table in (each for each in artefacts if isinstance(each, Table)):
        columns = curves_of(table)
        if resistance in columns and reactance in columns:
            z = (columns[resistance] + 1j * columns[reactance]) / (sweep.reference_ohm or 1)
            gamma = (z - 1) / (z + 1)
            rows = np.abs(np.subtract.outer(sweep.frequency_mhz, columns[FREQUENCY])).argmin(axis=1)
            if np.allclose(gamma[rows], sweep.gamma, rtol=0, atol=1e-6):
                band_mhz = bands_of(table, columns[FREQUENCY])
                return replace(
                    sweep, frequency_mhz=columns[FREQUENCY], gamma=gamma, band_mhz=band_mhz
                )
    return None


def _impedance_names(sweep: Sweep) -> list[str]:
    return [name for name in IMPEDANCE if bool(unit_of(name)) == bool(sweep.reference_ohm)]


def curves_of(table: Table) -> dict[str, Floats]:
    """A table's columns of numbers, if it has one row for each of several frequencies."""
    columns = {
        name: each.astype(float)
        for name, each in table.columns.items()
        if each.dtype.kind in "iuf" and each.ndim == 1 and np.isfinite(each).any()
    }
    frequency_mhz = columns.get(FREQUENCY, np.empty(0))
    distinct = np.unique(frequency_mhz[np.isfinite(frequency_mhz)])
    return columns if 1 < len(distinct) == len(frequency_mhz) else {}


def _groups(names: Sequence[str], named: Collection[str]) -> Iterator[list[str]]:
    """The columns of each chart: gain, VSWR, those that the goal names, and impedance last."""
    gains = [name for name in names if name.endswith(("gain_dbi", "directivity_dbi"))]
    gains = sorted(gains, key=lambda name: name not in named)[:3]
    impedance = [name for name in names if name in IMPEDANCE]
    rest = [name for name in names if name not in (FREQUENCY, *gains, *impedance)]
    singles = [name for name in rest if name == "vswr"]
    singles += [name for name in rest if name in named and name != "vswr"]
    also = [name for name in _ALSO_DRAWN if name in rest and name not in named]
    room = _MOST_CHARTS - bool(gains) - bool(impedance)
    singles += also[: max(0, room - len(singles))]
    singles = singles[: 2 * _MOST_CHARTS] or ([] if gains or impedance else rest[:room])
    return filter(None, [gains, *([name] for name in singles), impedance])


def _axis_label(names: Sequence[str]) -> str:
    if names[0] in IMPEDANCE:
        return "Impedance (Ω)" if unit_of(names[0]) else "Impedance / Z₀"
    if len(names) > 1:
        return "Gain (dBi)"
    name, unit = shortened(names[0], 20), unit_of(names[0])
    return "VSWR" if name == "vswr" else f"{name}\n({unit})" if unit else name


def _value_axis(names: Sequence[str], inside: Floats, whole: Floats, start: Floats) -> Axis:
    """The band's own values fill a fair part of it, however far the others stray."""
    core = Axis.around("", inside, margin=0)
    reach = 3 * max(core.end - core.start, 1.0 if unit_of(names[0]) else 0.5)
    others = np.clip(np.append(whole, start), core.start - reach, core.end + reach)
    y = Axis.around(_axis_label(names), inside, others, margin=0.1)
    if in_decibels(names[0]) and y.end - y.start < _LEAST_RANGE_DB:
        y = Axis.around(y.label, (y.start + y.end + np.array([-1, 1]) * _LEAST_RANGE_DB) / 2)
    return replace(y, start=1.0) if names[0] == "vswr" and y.end > 1 else y


def table_figure(
    table: Table, limits: Sequence[Constraint], named: Collection[str], start: Table | None = None
) -> FigureSpec | None:
    """Gain, VSWR, impedance and the goal's metrics against frequency, as far as it has them."""
    if not (columns := curves_of(table)):
        return None
    before: Mapping[str, Floats] = curves_of(start) if start else {}
    frequency_mhz = columns[FREQUENCY]
    bands = bands_of(table, frequency_mhz)
    inside, rows = within(frequency_mhz, bands), []
    # Unless it is asked for, a figure that never moves is not worth a chart.
    moving = [k for k, v in columns.items() if k in named or np.nanmax(v) - np.nanmin(v) > 1e-6]
    groups = list(_groups(moving, named))
    several_gains = any(len(each) > 1 and each[0] not in IMPEDANCE for each in groups)
    for names in groups:
        colours = COLOURS[3:5] if names[0] in IMPEDANCE else (BLUE, COLOURS[2], RED)
        curves = [
            _curve(frequency_mhz, columns[name], colour, IMPEDANCE.get(name, shortened(name)))
            for name, colour in zip(names, colours * 2, strict=False)
        ]
        if len(names) == 1:
            curves = [replace(curves[0], label="result" * (bool(before) and not several_gains))]
        elif names[0] not in IMPEDANCE:  # the gains often lie on one another
            curves = [replace(each, width=1.6 - 0.5 * bool(k)) for k, each in enumerate(curves)]
        bounds = [each.bound for each in limits if each.metric in names]
        if names == ["vswr"]:
            bounds = _vswr(np.array(reflection_limits(limits))).tolist()
        earlier: Floats = np.empty(0)
        if names[0] in before and names[0] not in IMPEDANCE:
            curves.append(_start_curve(before[FREQUENCY], earlier := before[names[0]]))
        values = np.array([columns[name] for name in names])
        y = _value_axis(names, np.append(values[:, inside], bounds), values, earlier)
        # Another curve on the same chart may cross a limit that is not its own.
        limited = [name for name in names if any(each.metric == name for each in limits)]
        whose = f" on {' and '.join(map(shortened, limited))}" * (0 < len(limited) < len(names))
        rows.append(_over_bands(y, curves, bounds, bands, f"limit{whose}"))
    if not rows:
        return None
    charts = [chart for row in rows for chart in row]
    caption = "Dots mark the frequencies that were solved." * (len(inside) <= _MOST_MARKERS)
    return FigureSpec(table.title, charts, caption, len(rows[0]), 1.4 + 1.45 * len(rows))
