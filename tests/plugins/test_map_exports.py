"""A footprint as a figure, and as contours in GeoJSON and GXT."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import beamsmith
from beamsmith import Footprint, InputError, Map, export
from beamsmith.report.figures import artefact_figures
from beamsmith.report.matplotlib_renderer import draw, to_bytes
from beamsmith.report.views import Setting
from beamsmith_problems.contour import ContourReflector
from beamsmith_problems.readers.coverage import read_coverage
from beamsmith_problems.zones.satellite import elevation_circle, is_visible
from support.reflectors import box, plain_optics_dbi, polygon, recipe
from support.showcase import results_with


def cone(lon_deg, ring_deg=0, **rest):
    """40 dBi, falling by 2 dB for each degree from a circle round this longitude at 10°N."""
    east, north = np.linspace(-15, 15, 121), np.linspace(-14, 14, 113)
    level = 40 - 2 * abs(np.hypot(east[:, None], north) - ring_deg)
    return Footprint(east + lon_deg, north + 10, level, satellite_lon_deg=lon_deg - 20, **rest)


@pytest.mark.parametrize("suffix", ["geojson", "gxt"])
@pytest.mark.parametrize("lon_deg", [30, 178, 300])
def test_contours_read_back_as_the_circles_that_they_are(tmp_path, suffix, lon_deg):
    path = export(results_with(it=cone(lon_deg)), tmp_path / f"beam.{suffix}")
    key = "gain_db" if suffix == "gxt" else "relative_db"
    for level in (-2, -4, -6, -10, -20):
        found = read_coverage(path, {key: level}).polygons
        assert shapely.area(found).sum() == pytest.approx(np.pi * (level / 2) ** 2, rel=0.02)
        lon, lat = shapely.get_coordinates(found).T
        assert np.hypot((lon - lon_deg + 180) % 360 - 180, lat - 10).max() < -level / 2 + 0.01
    if suffix == "geojson":
        for each in json.loads(path.read_text())["features"][:-1]:
            shape = shapely.geometry.shape(each["geometry"])
            assert shape.is_valid
            assert all(part.exterior.is_ccw for part in shape.geoms)
            assert np.abs(shape.bounds).max() <= 180


@pytest.mark.parametrize("suffix", ["geojson", "gxt"])
def test_a_hole_stays_a_hole(tmp_path, suffix):
    path = export(results_with(it=cone(0, 6)), tmp_path / f"a.{suffix}", None, {"levels_dbi": 36})
    [ring] = read_coverage(path).polygons
    assert ring.area == pytest.approx(np.pi * (8**2 - 4**2), rel=0.01)


@pytest.mark.parametrize("satellite_deg", [0, 150, 265])
@pytest.mark.parametrize("spills", ["north", "both poles"])
def test_a_contour_ends_on_the_horizon_and_its_area_follows_that(tmp_path, satellite_deg, spills):
    lon, lat = satellite_deg + np.arange(-89.0, 90), np.arange(-89.0, 90)
    grid = np.stack(np.meshgrid(lon, lat, indexing="ij"), axis=-1)
    east, north = grid[..., 0] - satellite_deg, grid[..., 1]
    # 30 dBi lies on the parallel 40°N, or on the meridians 25° to each side of the satellite.
    level = 30 + (np.minimum(north - 40, 20) if spills == "north" else 25 - abs(east)) / 4
    level += 1e-6 * (east == 0) * (north == 65)
    level[~is_visible(grid, satellite_deg)] = np.nan
    limb = elevation_circle(satellite_deg, 0)
    results = results_with(
        it=Footprint(lon, lat, level, satellite_lon_deg=satellite_deg, limb=limb)
    )
    west, south, east_end = (-90, 40, 90) if spills == "north" else (-25, -90, 25)
    above = shapely.box(satellite_deg + west, south, satellite_deg + east_end, 90)
    for suffix in ("geojson", "gxt"):
        path = export(results, tmp_path / f"a.{suffix}", None, {"levels_dbi": 30})
        found = shapely.area(read_coverage(path).polygons).sum()
        assert found == pytest.approx(above.intersection(shapely.Polygon(limb)).area, rel=1e-3)
    contours = path.read_text().split("[C")[2:]
    assert len(contours) == (1 if spills == "north" else 2)
    for text in contours:
        points = np.array([e.split("=")[1].split(";") for e in text.split()[3:]], dtype=float)
        east, north = (points[:, 0] - satellite_deg + 180) % 360 - 180, points[:, 1]
        assert np.abs(north - 40 if spills == "north" else abs(east) - 25).max() < 0.6
        from_below = np.arccos(np.cos(np.radians(east)) * np.cos(np.radians(north)))
        assert np.degrees(from_below[[0, -1]]) == pytest.approx(81.3, abs=0.01)
    path.write_text(path.read_text().replace("polar_disc=C", "polar_disc=X"))
    with pytest.raises(InputError, match="do not close"):
        read_coverage(path)


def test_a_filings_header_and_cross_polar_contours(tmp_path):
    results = results_with(it=cone(300, cross_polar_dbi=cone(300).level_dbi - 27))
    options = {"satellite": "SAT-1", "beam": "KU1", "direction": "receive", "polarisation": "cross"}
    lines = export(results, tmp_path / "a.gxt", None, options).read_text().splitlines()
    expected = ["long_nom=-80.00", "beam_id=KU1", "emi_rcp=R", "polar_disc=X", "n_cont=5"]
    assert {*expected, "gain=-27.00", "p=-60.0000;10.0000", "gain=-29.00"} <= set(lines)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels_dbi": [41]}, "the peak is 40.00"),
        ({"relative_db": [-35]}, "up to 12.00 dBi run off"),
        ({"polarisation": "cross"}, "no cross-polar"),
        ({"beam": "A\n[C1]"}, "beam"),
    ],
)
def test_a_contour_that_cannot_be_whole_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        export(results_with(it=cone(0)), tmp_path / "a.gxt", None, options)


@pytest.mark.parametrize(
    "params", [{}, {"satellite_lon_deg": 170, "coverage": polygon(box(165, -40, -170, -15))}]
)
def test_a_reflectors_contours_have_their_levels_in_a_plain_sum(tmp_path, params):
    problem = ContourReflector(**params)
    artefacts = problem.analyse(recipe(problem)).artefacts
    results, surface = results_with(**artefacts), artefacts["surface"]
    grid, view = (surface.x_mm, surface.y_mm, surface.z_mm), problem.model.spec.view
    path = export(results, tmp_path / "a.gxt")
    peak_dbi = pd.read_csv(export(results, tmp_path / "a.csv", None, {"table": "footprint"}))[
        "level_dbi"
    ].max()
    for level in (-2, -10, -20):
        edge = shapely.get_coordinates(read_coverage(path, {"gain_db": level}).polygons)
        lon, lat = np.radians(edge - (problem.satellite_lon_deg, 0)).T
        # An outline follows the horizon where it meets that.
        edge = edge[np.cos(lon) * np.cos(lat) > 0.2][::9]
        found_dbi = plain_optics_dbi(problem.antenna, *grid, view.to_uv(edge), rings=24)
        assert found_dbi == pytest.approx(peak_dbi + level, abs=0.15)


def test_the_map_shows_zones_margins_and_the_limb():
    zones = {"$x_ <b>": np.array(box(174, 5, 186, 15)), "Port": np.array([[183.0, 8]])}
    limb = np.array([[170.0, 0], [171, 10], [170, 20]])
    beam = cone(180, zones=zones, margins_db={"$x_ <b>": 1.234, "Port": -0.5}, limb=limb)
    figure = beamsmith.plot(results_with(it=beam))["it"]
    to_bytes(figure, "png", 40)
    [axes] = figure.axes
    assert {"$x_ <b> +1.23", "Port −0.50", "37"} <= {each.get_text() for each in axes.texts}
    assert {"175°E", "180°", "175°W"} <= {each.get_text() for each in axes.get_xticklabels()}
    legend = {each.get_text() for each in figure.legends[0].get_texts()}
    assert {"Earth's limb", "station, missed", "zone to serve"} <= legend


@pytest.mark.parametrize("count", [6, 60])
def test_the_names_on_a_footprint_are_legible_and_apart_on_a_phone(count):
    places = np.random.default_rng(1).uniform((-2, 8), (2, 12), (count, 1, 2))
    zones = {f"Station {k}": each for k, each in enumerate(places)}
    margins_db = {name: k / 10 - 0.25 for k, name in enumerate(zones)}
    beam = cone(0, zones=zones | {"Land": np.array(box(-9, 4, 9, 16))}, margins_db=margins_db)
    [(_, spec)] = artefact_figures("it", beam)
    figure = draw(spec, narrow=True)
    figure.draw_without_rendering()
    texts = figure.axes[0].texts
    assert min(each.get_fontsize() for each in texts) / 72 / figure.get_figwidth() * 370 > 7.5
    boxes = [each.get_window_extent() for each in texts]
    assert all(each.count_overlaps(boxes) == 1 for each in boxes)
    named = [each.get_text() for each in texts if "Station" in each.get_text()]
    assert {"Station 0 −0.25", "Station 1 −0.15", "Station 2 −0.05"} <= set(named)
    assert len(named) == count or f"no room to name {count - len(named)} more" in spec.caption


def test_a_footprint_stands_beside_the_start_with_the_same_contour_and_colours():
    beam = cone(0, contours_dbi=[30.0])
    start = replace(beam, level_dbi=beam.level_dbi + 3, contours_dbi=[12.0])
    specs = dict(artefact_figures("it", beam, Setting({"it": beam}, {"it": start})))
    before, after = specs["-start"].charts
    assert before.scale == after.scale and before.scale.high >= start.level_dbi.max() - 0.01
    wide, narrow = (
        next(line.x for line in each.lines if "30 dBi" in line.label) for each in (before, after)
    )
    assert np.nanmax(wide) > np.nanmax(narrow)


def test_a_map_of_direction_cosines_has_degrees_too():
    axis = np.linspace(-0.6, 0.6, 5)
    figure = beamsmith.plot(results_with(it=Map(axis, axis, np.zeros((5, 5)))))["it"]
    to_bytes(figure, "png", 40)
    [axes] = figure.axes
    top = next(each for each in axes.child_axes if "20°" in str(each.get_xticklabels()))
    place = top.transData.transform((30, 0))[0]
    assert place == pytest.approx(axes.transData.transform((0.5, 0))[0])


def test_a_footprint_is_stored_whole(tmp_path):
    zones = [{"name": "a/b é", "region": polygon(box(0, 40, 9, 45)), "min_dbi": 30}]
    zones.append({"name": ".", "region": polygon(box(0, 10, 9, 15)), "max_dbi": 9})
    problem, path = ContourReflector(zones=zones, spline_count=4), tmp_path / "a.h5"
    beamsmith.run(problem, path, optimisers="closed-form", jobs=0)
    best = beamsmith.load(path).runs[0].best
    stored, fresh = (e.artefacts["footprint"] for e in (best, problem.analyse(best.variables)))
    assert stored.dark_zones == best.artefacts["pattern"].dark_regions == (".",)
    np.testing.assert_equal(vars(stored), vars(fresh))
