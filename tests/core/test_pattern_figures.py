"""The marks on patterns and the views of them, against closed forms."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.signal.windows import chebwin

from beamsmith import Cut, Map, Sphere
from beamsmith.report.figures import artefact_figures
from beamsmith.report.lobes import SmoothMap
from beamsmith.report.pattern_marks import cut_marks
from beamsmith.report.views import Setting

THETA = np.linspace(-90, 90, 3601)
pytestmark = pytest.mark.filterwarnings("ignore:This window is not suitable")


def field(weights, u):
    """Of a line at half-wave spacing, with 1 at broadside."""
    places = np.arange(len(weights))
    return np.abs(np.exp(1j * np.pi * np.multiply.outer(u, places)) @ weights) / sum(weights)


def decibels(amplitude):
    return 20 * np.log10(np.maximum(amplitude, 1e-9))


def plane(along_u, along_v, points=129, steer=(0, 0)):
    axis = np.linspace(-1, 1, points)
    level = np.outer(field(along_u, axis - steer[0]), field(along_v, axis - steer[1]))
    return Map(axis, axis, np.where(np.hypot.outer(axis, axis) <= 1, decibels(level), np.nan))


def numbers(lines, word):
    [label] = [each.label for each in lines if word in each.label]
    label = label.removeprefix("−3 dB").replace("−", "-")
    return [float(each) for each in re.findall(r"-?\d+\.?\d*", label)]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(8, 40), st.floats(18, 55), st.floats(-0.4, 0.4))
def test_a_chebyshev_line_is_marked_at_its_level_and_its_width(count, level_db, steer):
    weights = chebwin(count, level_db)
    cut = Cut(THETA, decibels(field(weights, np.sin(np.radians(THETA)) - steer)))
    half = brentq(lambda u: field(weights, u) ** 2 - 0.5, 0, 2 / count)
    width_deg = np.degrees(np.arcsin(steer + half) - np.arcsin(steer - half))
    marks = cut_marks(cut)
    assert numbers(marks, "beamwidth") == pytest.approx([width_deg], rel=0.006)
    assert numbers(marks, "sidelobe")[0] == pytest.approx(-level_db, abs=0.07)


def test_a_beam_across_the_ends_of_a_circle_is_one_lobe():
    angle = np.arange(0.0, 360)
    cosine = np.cos(np.radians(angle))
    marks = cut_marks(Cut(angle, 7 + decibels(np.where(cosine > 0, cosine, -0.1 * cosine))))
    assert numbers(marks, "beamwidth") == [90]
    assert [each.label for each in marks][-1] == "worst minor lobe 20.0 dB down at 180.0°"


def test_a_grating_lobe_is_not_hidden_and_a_shaped_zone_has_no_sidelobe():
    u = np.sin(np.radians(THETA))
    marks = cut_marks(Cut(THETA, decibels(field(np.ones(30), 2.4 * u) * (1 - 0.1 * u**2))))
    assert abs(numbers(marks, "grating lobe")[1]) == pytest.approx(56.4, abs=0.1)
    assert numbers(marks, "next sidelobe")[0] == pytest.approx(-13.2, abs=0.1)

    level_db = decibels(field(np.ones(30), u))
    target_db = np.where(abs(THETA) < 8, 0, np.nan)  # over the first sidelobe
    assert numbers(cut_marks(Cut(THETA, level_db, target_db=target_db)), "sidelobe")[0] == -17.7
    filled = Cut(THETA, level_db, lower_db=target_db - 25)
    assert numbers(cut_marks(filled), "sidelobe")[0] == -13.2


def test_a_cut_that_misses_the_beam_has_no_marks():
    level_dbi = decibels(field(np.ones(8), np.sin(np.radians(THETA))))
    assert not cut_marks(Cut(THETA, level_dbi, unit="dBi", gain_dbi=[12]))


@pytest.mark.parametrize(("count", "level_db"), [(8, 24), (24, 45)])
def test_the_cut_of_a_plane_goes_through_its_worst_sidelobe(count, level_db):
    worst = chebwin(count, level_db)
    pattern = plane(chebwin(12, level_db + 6), worst, 193)
    start = plane(np.ones(12), np.ones(count), 193)
    setting = Setting({"it": pattern}, {"it": start})
    specs = dict(artefact_figures("it", pattern, setting))
    assert list(specs) == ["", "-sidelobe", "-3d", "-start"]
    for name in ("", "-sidelobe"):
        assert numbers(specs[name].legend, "sidelobe")[0] == pytest.approx(-level_db, abs=0.1)
    result, before = specs["-sidelobe"].charts[0].lines[:2]
    for line, weights in ((result, worst), (before, np.ones(count))):
        exact = decibels(field(weights, np.sin(np.radians(line.x))))
        lobes = (exact > -level_db - 3) & (abs(line.x) < 70)
        assert line.y[lobes] == pytest.approx(exact[lobes], abs=0.15)


def test_a_lobe_that_rises_to_the_horizon_is_read_there():
    weights = chebwin(10, 35)
    lobe = SmoothMap(plane(weights, weights, steer=(0.76, 0))).lobes.sidelobe
    assert lobe.place == pytest.approx([-1, 0], abs=2 / 128 + 1e-9)
    assert lobe.level_db == pytest.approx(decibels(field(weights, -1.76)), abs=0.1)


def test_a_slanting_ridge_is_no_sidelobe():
    axis = np.linspace(-1, 1, 101)
    u, v = np.meshgrid(axis, axis, indexing="ij")
    level_db = -3000 * (v - 0.37 * u) ** 2 - 30 * u**2
    assert SmoothMap(Map(axis, axis, np.maximum(level_db, -60))).lobes.sidelobe is None


def test_a_solid_pattern_reaches_out_where_the_beam_is():
    theta, phi = np.linspace(0, 180, 19), np.arange(0, 360, 10)
    for sense in (1, -1):
        level_db = np.outer(15 * sense * np.cos(np.radians(theta)), np.ones(36))
        [(_, spec)] = artefact_figures("it", Sphere(theta, phi, level_db, unit="dBi"))
        facets = spec.charts[0].colour_layer
        heights = facets.corners[np.isfinite(facets.values), :, 1]
        assert (sense * heights).max() > 0.9
        assert (sense * heights).min() > -0.4


@pytest.mark.parametrize(
    ("reach", "views"), [(20, [""]), (90, ["", "-polar"]), (180, ["-polar", ""])]
)
def test_a_wide_cut_has_polar_axes_of_its_own(reach, views):
    angle = np.linspace(-reach, reach, 41)
    specs = dict(artefact_figures("it", Cut(angle, -abs(angle) / 5)))
    assert list(specs) == views
    assert all(len(each.charts) == 1 for each in specs.values())


def spots(*lobes):
    """A map of Gaussian lobes (u, level in dB), each 0.1 wide at half power."""
    axis = np.linspace(-1, 1, 161)
    u, v = np.meshgrid(axis, axis, indexing="ij")
    each = [level_db - 3.01 * ((u - at) ** 2 + v**2) / 0.05**2 for at, level_db in lobes]
    return axis, axis, np.max(each, axis=0).clip(-60)


def square(u, half):
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * half + [u, 0]


@pytest.mark.parametrize("level_db", [-1, -8])
@pytest.mark.parametrize(
    "second",
    [square(0.5, 0.1), square(0.54, 0.002), [[0.47, 0.02]], square(0.73, 0.2)],
    ids=["zone", "island", "station", "zone beside the top"],
)
def test_the_lobe_on_a_second_served_region_is_no_sidelobe(second, level_db):
    levels = spots((0, 0), (0.5, level_db), (-0.5, -20))
    regions = {"home": square(0, 0.1), "second": np.array(second), "quiet": square(-0.5, 0.1)}
    lobes = SmoothMap(Map(*levels, regions=regions, dark_regions=["quiet"])).lobes
    assert lobes.rival is None
    assert lobes.sidelobe.place == pytest.approx([-0.5, 0], abs=0.002)
    lobes = SmoothMap(Map(*levels, regions=regions, dark_regions=["quiet", "second"])).lobes
    assert (lobes.rival or lobes.sidelobe).place == pytest.approx([0.5, 0], abs=0.002)


def test_a_lobe_in_a_hole_of_the_coverage_is_a_sidelobe():
    ring = np.vstack([square(0, 0.8), [[np.nan, np.nan]], square(-0.4, 0.15)])
    pattern = Map(*spots((0, 0), (0.4, -6), (-0.4, -15)), regions={"coverage": ring})
    assert SmoothMap(pattern).lobes.sidelobe.level_db == pytest.approx(-15, abs=0.05)


@pytest.mark.parametrize(("edge_deg", "marked_deg"), [(29.8, -40), (28.5, -40), (26, 30)])
def test_the_last_ripple_of_a_shaped_sector_is_no_sidelobe(edge_deg, marked_deg):
    lobes = [top - 3 * ((THETA - at) / 2) ** 2 for at, top in ((0, 0), (30, -11), (-40, -14))]
    target_db = np.where((THETA > 0) & (edge_deg > THETA), -THETA / 3, np.nan)
    marks = cut_marks(Cut(THETA, np.max(lobes, axis=0), target_db=target_db))
    assert numbers(marks, "sidelobe")[1] == marked_deg


def test_a_figure_that_cannot_tell_ripple_from_sidelobes_marks_none():
    def marked(name, **artefacts):
        spec = dict(artefact_figures(name, artefacts[name], Setting(artefacts, {})))[""]
        return any("sidelobe" in each.label for each in spec.legend)

    levels, level_db = spots((0, 0), (0.5, -8)), decibels(field(np.ones(30), THETA / 90))
    plain, served = Map(*levels), Map(*levels, regions={"coverage": square(0, 0.1)})
    cut = Cut(THETA, level_db)
    shaped = Cut(THETA, level_db, target_db=np.where(abs(THETA) < 8, 0, np.nan))
    assert marked("cut", map=plain, cut=cut) and marked("map", map=plain, cut=cut)
    assert not marked("cut", map=served, cut=cut) and marked("map", map=served, cut=shaped)
    assert not marked("map", map=plain, cut=shaped)


@pytest.mark.parametrize(("stored_db", "explained"), [(-13.2, False), (-17.7, True)])
def test_a_mark_that_differs_from_the_metric_is_explained(stored_db, explained):
    cut = Cut(THETA, decibels(field(np.ones(30), np.sin(np.radians(THETA)))))
    setting = Setting({"it": cut}, {}, metrics={"sidelobe_db": stored_db})
    caption = dict(artefact_figures("it", cut, setting))[""].caption
    assert ("sidelobe_db (−17.7 dB)" in caption) == explained
