"""Every view of one artefact that a design review asks for, beside the starting design's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import singledispatch
from typing import Any, TypeVar

import numpy as np

from beamsmith.contracts.artefacts import (
    Artefact,
    Cut,
    Footprint,
    Map,
    Outline,
    Sphere,
    Sweep,
    Table,
)
from beamsmith.contracts.goal import Constraint
from beamsmith.report import frequency_plots, pattern_marks, pattern_plots, solid_plots
from beamsmith.report.chart import FigureSpec
from beamsmith.report.footprint_plots import footprint_figure, footprints_side_by_side
from beamsmith.report.geometry_plots import outline_figure
from beamsmith.report.lobes import SmoothMap, served_regions
from beamsmith.report.smith_chart import smith_figure

_Kind = TypeVar("_Kind", bound=Artefact)
Views = Iterator[tuple[str, FigureSpec]]
"""Figures, each with what its name adds to the artefact's. The most telling comes first."""
_SERVING = "A lobe that reaches into the shaped zone is no sidelobe."


@dataclass(frozen=True)
class Setting:
    """What a figure shows apart from its artefact.

    Attributes:
        artefacts: all those of the design, or of the design in one scenario.
        start: the same of the starting design.
        limits, named: the requirements, and every name in the goal, as they apply there.
        metrics: those of the design, or of the design in that scenario.
    """

    artefacts: Mapping[str, Artefact]
    start: Mapping[str, Artefact]
    limits: tuple[Constraint, ...] = ()
    named: frozenset[str] = frozenset()
    metrics: Mapping[str, Any] = field(default_factory=dict)

    def before(self, name: str, like: _Kind) -> _Kind | None:
        """The start's artefact of this name, if it can stand on the same axes."""
        found = self.start.get(name)
        if not isinstance(found, type(like)):
            return None
        parts = ("unit", "plane", "reference_ohm", "axes", "satellite_lon_deg")
        same = all(np.array_equal(getattr(found, k, 0), getattr(like, k, 0)) for k in parts)
        return found if same else None

    @property
    def main_map(self) -> Map | None:
        """The first map is the pattern. Others, such as a cross-polar one, have no main lobe."""
        first = next((each for each in self.artefacts.values() if isinstance(each, Map)), None)
        return first if first and SmoothMap.suits(first) else None


@singledispatch
def views(artefact: Artefact, name: str, setting: Setting) -> Views | None:
    """The figures of an artefact; None for a kind that has only its plain figure."""
    return None


@views.register
def _of_cut(cut: Cut, name: str, setting: Setting) -> Views:
    whole = setting.main_map
    peak_db = float(np.nanmax(whole.level_db)) if whole and whole.unit == cut.unit else None
    # A cut does not know where it crosses a map's served regions, or the shaped zone of a cut
    # against theta, which may lie in its own plane. Their own figures have the sidelobe.
    others = (e for e in setting.artefacts.values() if isinstance(e, Cut) and e.plane != cut.plane)
    unsure = any(e.plane == "theta" and pattern_marks.has_shaped_stretch(e) for e in others)
    unsure = unsure or bool(whole and served_regions(whole))
    marks = pattern_marks.cut_marks(cut, peak_db, with_lobes=not unsure)
    spec = pattern_plots.cut_figure(cut, setting.before(name, cut), marks)
    remarks = [
        spec.caption,
        "The marks are of this cut alone." * bool(whole and marks),
        _SERVING * (not whole and pattern_marks.has_shaped_stretch(cut)),
        "" if whole else pattern_marks.metric_remark(marks, setting.metrics),
    ]
    spec = replace(spec, caption=" ".join(filter(None, remarks)))
    found = [("", spec)]
    if polar := pattern_plots.polar_figure(cut, spec):
        found.insert(
            0 if np.ptp(cut.angle_deg) >= pattern_marks.FULL_TURN_DEG else 1, ("-polar", polar)
        )
    yield from found


@views.register
def _of_map(pattern: Map, name: str, setting: Setting) -> Views:
    if pattern is not setting.main_map:
        yield "", pattern_plots.map_figure(pattern)
        return
    smooth, start = SmoothMap(pattern), setting.before(name, pattern)
    start = start if start and SmoothMap.suits(start) else None
    # If a cut has a shaped zone and the map does not say where, ripple would pass for a sidelobe.
    cuts = (each for each in setting.artefacts.values() if isinstance(each, Cut))
    served = bool(served_regions(pattern))
    unsure = not served and any(map(pattern_marks.has_shaped_stretch, cuts))
    marks = [] if unsure else pattern_marks.map_marks(smooth)
    remarks = [
        "A lobe that reaches into a served region is no sidelobe." * served,
        "Lobes beyond the map's edge are not seen." * (not smooth.is_hemisphere),
        pattern_marks.metric_remark(marks, setting.metrics),
    ]
    spec = pattern_plots.map_figure(pattern, marks)
    yield "", replace(spec, caption=" ".join(filter(None, remarks)) * bool(marks))
    if marks and pattern_marks.has_sidelobe_cut(smooth):
        cut = pattern_marks.sidelobe_cut(smooth, SmoothMap(start) if start else None)
        caption = "Along the dashed line on the map, and interpolated between the map's points."
        caption += " Angles rise towards the marked lobe. The beamwidth is that in this plane."
        yield "-sidelobe", replace(pattern_plots.cut_figure(*cut), caption=caption)
    assert spec.charts[0].scale
    yield "-3d", solid_plots.map_solid_figure(smooth, spec.charts[0].scale)
    if start:
        yield "-start", pattern_plots.maps_side_by_side(start, pattern)


@views.register
def _of_footprint(beam: Footprint, name: str, setting: Setting) -> Views:
    yield "", footprint_figure(beam)
    if start := setting.before(name, beam):
        yield "-start", footprints_side_by_side(start, beam)


@views.register
def _of_sphere(pattern: Sphere, name: str, setting: Setting) -> Views:
    yield "", solid_plots.sphere_figure(pattern)


@views.register
def _of_sweep(sweep: Sweep, name: str, setting: Setting) -> Views:
    # The goal's limits on the match are those of the first port.
    first = next(each for each in setting.artefacts.values() if isinstance(each, Sweep))
    limits, start = setting.limits if sweep is first else (), setting.before(name, sweep)
    wider = frequency_plots.continued(sweep, setting.artefacts.values())
    start = start and (frequency_plots.continued(start, setting.start.values()) or start)
    yield "", frequency_plots.sweep_figure(wider or sweep, limits, start)
    yield "-smith", smith_figure(wider or sweep, limits, start)
    if not wider:  # otherwise that table's figure shows these
        before = frequency_plots.match_table(start) if start else None
        table = frequency_plots.match_table(sweep)
        if spec := frequency_plots.table_figure(table, limits, setting.named, before):
            yield "-impedance", spec


@views.register
def _of_table(table: Table, name: str, setting: Setting) -> Views:
    own = frequency_plots.curves_of(table)
    others = (e for e in setting.artefacts.values() if isinstance(e, Table) and e is not table)
    for other in map(frequency_plots.curves_of, others):
        if own.keys() < other.keys():  # that one's figure shows all of this
            return
    start = setting.before(name, table)
    if spec := frequency_plots.table_figure(table, setting.limits, setting.named, start):
        yield "", spec


@views.register
def _of_outline(outline: Outline, name: str, setting: Setting) -> Views:
    yield "", outline_figure(outline, setting.before(name, outline))
