"""What a review looks for on a pattern: the beamwidth, the worst sidelobe, and a cut through it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamsmith.common.arrays import Bools, Floats
from beamsmith.contracts.artefacts import Cut
from beamsmith.report.chart import COLOURS, Line, signed
from beamsmith.report.lobes import HALF_POWER_DB, Lobe, Lobes, SmoothMap, cut_lobes

_WIDTH_COLOUR, _LOBE_COLOUR, _SERVED_COLOUR = "#7b3294", "#c1121f", "#9fdcc3"
# A stretch of a target or a lower mask that comes this near the peak shapes the beam. One that
# stays further down only fills nulls, and the lobes there are sidelobes. A judgement.
_SHAPING_DB = 12
FULL_TURN_DEG = 350
"""A cut this wide counts as a full circle, since its last sample may stop short of 360°."""
_POINTS_PER_CELL = 6
# A mark this near the metric differs from it by sampling alone. A judgement.
_SAME_LEVEL_DB = 0.25
_METRICS = ("sidelobe_db", "stop_level_db")


@dataclass(frozen=True, eq=False)
class _LobeMark(Line):
    relative_db: float = 0.0


def cut_marks(cut: Cut, peak_db: float | None = None, *, with_lobes: bool = True) -> list[Line]:
    """Each row's beamwidth, and the worst lobe of any row.

    A row that misses the beam gets no mark: one whose top is 3 dB below the antenna's peak, which
    is the cut's own `gain_dbi` or else `peak_db`.
    """
    order = np.argsort(cut.angle_deg, kind="stable")
    angle_deg, closed = cut.angle_deg[order], bool(np.ptp(cut.angle_deg) >= FULL_TURN_DEG)
    peaks_db = np.full(len(cut.level_db), -np.inf if peak_db is None else peak_db)
    if cut.unit == "dBi" and cut.gain_dbi is not None:
        peaks_db = cut.gain_dbi
    shaped = shaped_zone(cut)[order]
    rows = [
        lobes
        for row, least_db in zip(cut.level_db[:, order], peaks_db - HALF_POWER_DB, strict=True)
        if (lobes := cut_lobes(angle_deg, row, shaped, closed)) and lobes.peak.level_db >= least_db
    ]
    marks = _lobe_marks(rows, in_cut=True, closed=closed) if with_lobes else []
    return [*_beamwidths(rows, angle_deg), *marks]


def shaped_zone(cut: Cut) -> Bools:
    """Where the pattern is meant to have a level, so that a ripple there is no sidelobe."""
    zone, order = np.zeros(len(cut.angle_deg), bool), np.argsort(cut.angle_deg, kind="stable")
    least_db = np.nanmax(cut.level_db, initial=-np.inf) - _SHAPING_DB
    for wanted in (cut.lower_db, cut.target_db):
        if wanted is None:
            continue
        if np.isfinite(wanted).all():  # it describes the sidelobes too
            zone |= wanted >= least_db
        else:
            given = np.isfinite(wanted[order])
            for a, b in np.flatnonzero(np.diff(np.pad(given, 1))).reshape(-1, 2):
                zone[order[a:b]] |= wanted[order[a:b]].max() >= least_db
    return zone


def has_shaped_stretch(cut: Cut) -> bool:
    """Whether a part of the cut is shaped. A target for all of it may be a plain taper's."""
    wanted = (each for each in (cut.lower_db, cut.target_db) if each is not None)
    return any(not np.isfinite(each).all() for each in wanted) and bool(shaped_zone(cut).any())


def _beamwidths(rows: Sequence[Lobes], angle_deg: Floats) -> list[Line]:
    widths = sorted(
        (each.edges_deg[1] - each.edges_deg[0], each.edges_deg[0], each.peak.level_db)
        for each in rows
        if each.edges_deg
    )
    if not widths:
        return []
    ends = dict.fromkeys(f"{each[0]:#.3g}".rstrip(".") + "°" for each in (widths[0], widths[-1]))
    width, start, top_db = widths[-1]
    x = np.linspace(start, start + width, 61)  # an arc, on polar axes
    x = np.where(x > angle_deg[0] + 360, x - 360, x)
    y = np.full(len(x), top_db - HALF_POWER_DB)
    gaps = np.flatnonzero(np.diff(x) < 0) + 1
    label = f"−3 dB beamwidth {' to '.join(ends)}"
    return [
        Line(np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), _WIDTH_COLOUR, label, 1.1),
        Line(x[[0, -1]], y[:2], _WIDTH_COLOUR, "", 0, marker="o", size=3.5),
    ]


def _lobe_marks(rows: Sequence[Lobes], *, in_cut: bool, closed: bool = False) -> list[Line]:
    def worst(part: str) -> tuple[float, Lobe] | None:
        found = [(getattr(each, part), each.peak.level_db) for each in rows]
        levels = [(lobe.level_db - top_db, lobe) for lobe, top_db in found if lobe]
        return max(levels, key=lambda each: each[0], default=None)

    rival = worst("rival")
    lines: list[Line] = []
    word = "minor lobe" if closed else "sidelobe"
    for found, name, marker, colour in (
        (rival, "second main lobe" if closed else "second beam or grating lobe", "^", COLOURS[4]),
        (worst("sidelobe"), f"{'next' if rival else 'worst'} {word}", "v", _LOBE_COLOUR),
    ):
        if found:
            relative_db, (place, level_db) = found
            # Where the peak is not at 0 dB, a plain "−20 dB" would be read off the axis.
            on_axis = abs(level_db - relative_db) < 0.05
            size = f"{signed(relative_db, 1)} dB" if on_axis else f"{-relative_db:z.1f} dB down"
            label = f"{name} {size}"
            label += f" at {signed(place[0], 1).replace('−180.0', '180.0')}°" * in_cut
            y = level_db if in_cut else place[1]
            look: dict[str, Any] = {"marker": marker, "size": 8, "halo": True}
            lines.append(
                _LobeMark([place[0]], [y], colour, label, 0, relative_db=relative_db, **look)
            )
    return lines


def map_marks(smooth: SmoothMap) -> list[Line]:
    """The worst lobe, and the track of the cut through it."""
    lines = _lobe_marks([smooth.lobes], in_cut=False)
    if path := _great_circle(smooth):
        u, v = path[1].T
        lines.append(Line(u, v, "#bbbbbb", "cut through it", 0.9, (3, 2), behind=True))
    return lines


def _direction(uv: Floats) -> Floats:
    return np.append(uv, np.sqrt(max(0.0, 1 - float(uv @ uv))))


def _great_circle(smooth: SmoothMap) -> tuple[Floats, Floats] | None:
    """Angles from the peak towards the worst lobe, and their (u, v), as far as the map goes."""
    lobes = smooth.lobes
    if (lobe := lobes.sidelobe or lobes.rival) is None:
        return None
    beam, towards = _direction(lobes.peak.place), _direction(lobe.place)
    across = towards - (towards @ beam) * beam
    if (size := np.linalg.norm(across)) < 1e-9:
        return None

    reach = min(np.pi, 2 * np.hypot(np.ptp(smooth.field.x), np.ptp(smooth.field.y)))
    count = min(int(_POINTS_PER_CELL * reach / smooth.step.min()), 10_000)
    angle = np.linspace(-reach, reach, 2 * count + 1)
    points = np.outer(np.cos(angle), beam) + np.outer(np.sin(angle), across / size)
    seen = (points[:, 2] >= -1e-9) & np.isfinite(smooth.level_db(points[:, :2]))
    return (np.degrees(angle[seen]), points[seen, :2]) if seen.sum() > 2 else None


def sidelobe_cut(smooth: SmoothMap, start: SmoothMap | None) -> tuple[Cut, Cut | None, list[Line]]:
    """The map along the great circle through its peak and its worst lobe; the start's; the marks.

    The map must have such a lobe: see `has_sidelobe_cut`.
    """
    path, pattern, lobes = _great_circle(smooth), smooth.pattern, smooth.lobes
    assert path
    angle_deg, uv = path
    name = f"{'next' if lobes.rival else 'worst'} sidelobe" if lobes.sidelobe else "second lobe"
    cut = Cut(
        angle_deg,
        smooth.level_db(uv),
        plane="angle from the beam's peak",
        unit=pattern.unit,
        title=f"Cut through the {name}",
    )
    served = smooth.shaped(uv)
    along = cut_lobes(angle_deg, cut.level_db[0], served, closed=False)
    assert along
    # The lobe is the map's own, so that both figures mark the same one in the same words.
    lobe = lobes.sidelobe or lobes.rival
    assert lobe
    apart = _direction(lobes.peak.place) @ _direction(lobe.place)
    moved = lobe._replace(place=np.degrees(np.arccos([min(float(apart), 1.0)])))
    own = lobes._replace(sidelobe=moved) if lobes.sidelobe else lobes._replace(rival=moved)
    marks = [*_beamwidths([along], angle_deg), _lobe_marks([own], in_cut=True)[-1]]
    if served.any():  # this shows why a higher lobe has no mark
        level_db = np.where(served, cut.level_db[0], np.nan)
        marks.append(Line(angle_deg, level_db, _SERVED_COLOUR, "served region", 5, behind=True))
    return cut, replace(cut, level_db=start.level_db(uv)) if start else None, marks


def metric_remark(marks: Sequence[Line], metrics: Mapping[str, Any]) -> str:
    """A sentence for the caption, if a marked sidelobe is not at the level of the metric."""
    name = next((each for each in _METRICS if each in metrics), "")
    stored_db = metrics.get(name)
    marked = [each for each in marks if isinstance(each, _LobeMark)]
    if not marked or not isinstance(stored_db, float) or not np.isfinite(stored_db):
        return ""
    if any(abs(each.relative_db - stored_db) <= _SAME_LEVEL_DB for each in marked):
        return ""
    return (
        f"The mark is a lobe's top, relative to the peak. {name} ({signed(stored_db, 1)} dB) has"
        " its own zone and reference level."
    )


def has_sidelobe_cut(smooth: SmoothMap) -> bool:
    """Whether the map has a lobe apart from the main one."""
    return _great_circle(smooth) is not None
