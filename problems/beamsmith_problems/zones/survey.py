"""A final design's levels over the regions, at dense stations and between them.

With D the co-polar directivity in dBi, and L the wanted relative field (1 for a level beam):

    eoc_directivity_dbi = min (D - 20·log10 L) over the coverage
    ripple_db = max - min of the same quantity
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from beamsmith import Map, Table
from beamsmith_problems.em.geometry import Floats
from beamsmith_problems.zones.parameters import EDGE, LIMITS, WORST_MARGIN, Quantity
from beamsmith_problems.zones.region import Lattice, Region
from beamsmith_problems.zones.specification import SeenZone, Specification

# The stations' pitch. Peaks between them are found by `DenseStations.around_extremes`.
PITCH_BW = 0.1
# The map extends this far past the regions, to show the first sidelobes.
MARGIN_BW = 2.5
# The limit on that margin in direction cosines, which keeps a reflector's map in visible space.
_MAX_MARGIN = 0.2
# How many peaks, and how many dips, are sampled more finely. A judgement.
_MAX_EXTREMES = 30
# Points along each side of the stored map. A judgement of file size against detail.
_MAX_MAP_POINTS = 200
# As many marked levels as a drawing can tell apart.
_MAX_CONTOURS = 4
# A judgement: a dip this deep is a hole in the coverage, even with no phase vortex in it.
_MAX_RIPPLE_DB = 20


class Level(NamedTuple):
    """A directivity in dBi: on the survey's lattice, and as a function of rows of (u, v)."""

    on_lattice: Floats
    at: Callable[[Floats], Floats]

    def less(self, other: "Level") -> "Level":
        return Level(self.on_lattice - other.on_lattice, lambda at: self.at(at) - other.at(at))


class Margin(NamedTuple):
    """One limit of one zone, at the `place` (u, v) where it is worst."""

    zone: SeenZone
    key: str
    value_db: float
    place: Floats

    @property
    def margin_db(self) -> float:
        return LIMITS[self.key].sign * (self.value_db - self.zone.limits[self.key])


class DenseStations:
    """A region's share of the survey's lattice, and every point of its edge."""

    def __init__(self, region: Region, lattice: Lattice, pitch: float) -> None:
        self._region, self._pitch = region, pitch
        low, high = region.vertices.min(axis=0), region.vertices.max(axis=0)
        self._window = tuple(
            slice(*np.searchsorted(axis, [low[i] - pitch, high[i] + pitch]))
            for i, axis in enumerate((lattice.u, lattice.v))
        )
        self._nodes = Lattice(lattice.u[self._window[0]], lattice.v[self._window[1]]).points
        self._inside = region.contains(self._nodes)
        self._edge = region.outline(pitch / 4)
        steps = pitch * np.linspace(-0.6, 0.6, 7)
        self._patch = Lattice(steps, steps).points.reshape(-1, 2)

    def around_extremes(self, on_lattice_db: Floats) -> Floats:
        """The edge, and close points round the highest peaks and deepest dips.

        A sidelobe can peak 0.2 dB higher between nodes, and a search will have put it there.
        """
        centres, own_db = [], on_lattice_db[self._window]
        for signed in (own_db, -own_db):
            level = np.where(self._inside, signed, -np.inf)
            peaks = self._inside & (level == maximum_filter(level, 3))
            centres.append(self._nodes[peaks][np.argsort(-level[peaks])[:_MAX_EXTREMES]])
        close = (np.concatenate(centres)[:, None] + self._patch).reshape(-1, 2)
        return np.concatenate([self._edge, close[self._region.contains(close)]])

    def values(self, level: Level) -> Floats:
        """Values of a level, among which are its least and its greatest."""
        return level.at(self.around_extremes(level.on_lattice))

    @cached_property
    def drawing(self) -> Floats:
        return self._region.drawing(self._pitch / 50)


@dataclass(frozen=True, eq=False)
class Margins:
    """Every limit of a specification, for one design."""

    spec: Specification
    limits: list[Margin]

    @cached_property
    def metrics(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for each in self.limits:
            found[each.zone.metric] = min(found.get(each.zone.metric, math.inf), each.margin_db)
        return {WORST_MARGIN: min(found.values())} | found if found else {}

    def table(self) -> Table:
        places = np.array([each.place for each in self.limits])
        columns = {
            "zone": [each.zone.name for each in self.limits],
            "limit": [each.key for each in self.limits],
            "limit_db": [each.zone.limits[each.key] for each in self.limits],
            "worst_db": [each.value_db for each in self.limits],
            "margin_db": [each.margin_db for each in self.limits],
            "u": places[:, 0],
            "v": places[:, 1],
        }
        if view := self.spec.view:
            lon_deg, lat_deg = view.to_ground(places).T
            columns |= {"lon_deg": (lon_deg + 180) % 360 - 180, "lat_deg": lat_deg}
        return Table(
            {name: np.asarray(values) for name, values in columns.items()},
            title="Each limit at its worst place",
        )


class Survey:
    """Holds the stations, which are the same for every design."""

    def __init__(self, spec: Specification, beamwidth: float) -> None:
        self.spec, self.beamwidth, self._pitch = spec, beamwidth, PITCH_BW * beamwidth
        self.lattice = Lattice.around(spec.box, self._pitch, map_margin(beamwidth))
        self.served = spec.served.contains(self.lattice.points)
        self._stations: dict[Region, DenseStations] = {}

    def over(self, region: Region) -> DenseStations:
        if region not in self._stations:
            self._stations[region] = DenseStations(region, self.lattice, self._pitch)
        return self._stations[region]

    def figures(self, co: Level, wanted: Level | None = None) -> dict[str, float]:
        """Those of the coverage, relative to any `wanted` shape, and of the isolation region."""
        spec = self.spec
        covered_dbi = self.over(spec.coverage).values(co.less(wanted) if wanted else co)
        figures = {EDGE: float(covered_dbi.min())}
        if spec.isolation:
            figures["isolation_peak_dbi"] = float(self.over(spec.isolation).values(co).max())
        return figures | {"ripple_db": float(np.ptp(covered_dbi))}

    def margins(self, co: Level, cross: Level | None = None) -> Margins:
        found, levels = [], {}
        for zone in self.spec.zones:
            for key in zone.limits:
                if key not in levels:
                    levels[key] = _bounded(LIMITS[key], co, cross)
                points = self.over(zone.region).around_extremes(levels[key].on_lattice)
                values_db = levels[key].at(points)
                worst = int(np.argmin(LIMITS[key].sign * values_db))
                found.append(Margin(zone, key, float(values_db[worst]), points[worst]))
        return Margins(self.spec, found)

    def contours_dbi(self, edge_dbi: float) -> list[float]:
        """The levels that a map should show: the edge of any coverage, and the zones' floors."""
        spec, levels = self.spec, [edge_dbi] if self.spec.plain else []
        areas = (each for each in spec.zones if not each.drawn.shape.is_empty)
        levels += [each.floor_dbi for each in areas if "min_dbi" in each.limits]
        return list(dict.fromkeys(levels or [edge_dbi]))[:_MAX_CONTOURS]

    def map(self, title: str, level: Level, contours_dbi: list[float] | None, v_down: bool) -> Map:
        along_u, along_v = (
            slice(None, None, math.ceil(size / _MAX_MAP_POINTS)) for size in level.on_lattice.shape
        )
        every = (*self.spec.plain, *self.spec.zones)
        return Map(
            self.lattice.u[along_u],
            self.lattice.v[along_v],
            level.on_lattice[along_u, along_v],
            title=title,
            unit="dBi",
            regions={each.name: self.over(each.region).drawing for each in every},
            contours_db=None if contours_dbi is None else np.array(contours_dbi),
            v_down=v_down,
            dark_regions=tuple(
                each.name for each in every if each.limits and "min_dbi" not in each.limits
            ),
        )


def map_margin(beamwidth: float) -> float:
    """How far the map extends past the regions, in direction cosines."""
    return min(MARGIN_BW * beamwidth, _MAX_MARGIN)


def hole_warnings(metrics: dict[str, float]) -> list[str]:
    """A warning if the beam has a null or a deep dip where it should serve."""
    if metrics["coverage_nulls"]:
        return [
            f"the beam has nulls inside the coverage ({metrics['coverage_nulls']:.0f}). No "
            "local search removes one: start from a `defocused` recipe, or use `auto`"
        ]
    if metrics["ripple_db"] > _MAX_RIPPLE_DB:
        return [f"the beam does not fill the coverage: it dips by {metrics['ripple_db']:.0f} dB"]
    return []


def _bounded(quantity: Quantity, co: Level, cross: Level | None) -> Level:
    if not quantity.cross:
        return co
    assert cross
    return co.less(cross) if quantity.co else cross
