"""The metrics of `array`, against reference values and sums by brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beamsmith
from beamsmith import Batch, InputError, Task
from beamsmith_problems.array import Array
from beamsmith_problems.array.metrics.table import PATTERN_METRICS, Metric
from support.arrays import direct_power, random_design, unit_vectors
from support.designs import made

SCATTERED = np.random.default_rng(1).uniform(-1.6, 1.6, (14, 3))
CASES = {
    "steered line": {"elements": 11, "steer_deg": -35, "main_lobe_u": 0.25},
    "rectangle": {"elements": (5, 4), "spacing_wl": (0.5, 0.7), "main_lobe_u": 0.5},
    "steered rectangle": {"elements": (5, 5), "steer_deg": (50, 30), "main_lobe_u": 0.5},
    "scattered": {"positions_wl": SCATTERED[:, :2].tolist(), "main_lobe_u": 0.4},
    "rough": {"positions_wl": (SCATTERED * [1, 1, 0.01]).tolist(), "main_lobe_u": 0.4},
    "3-D": {"positions_wl": (SCATTERED / 2).tolist(), "steer_deg": (20, 0), "main_lobe_u": 0.6},
}


@pytest.mark.parametrize(
    ("params", "recipe", "expected"),
    [
        ({"elements": 200}, "uniform", (-13.26, 0.508, 23.01)),
        ({"taper_sll_db": -30}, "dolph-chebyshev", (-30.00, 6.328, 12.39)),
        ({}, "dolph-chebyshev", (-33.23, 6.607, 12.21)),
    ],
)
def test_reference_values(params, recipe, expected):
    problem = Array(**params)
    metrics = problem.analyse(made(problem, recipe)).metrics
    found = [metrics[name] for name in ("sll_db", "hpbw_deg", "directivity_dbi")]
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("count", "radius"), [(20, 0.15), (7, 0.4), (64, 0.07)])
def test_dolph_chebyshev_meets_the_closed_form(count, radius):
    problem = Array(elements=count, main_lobe_u=radius)
    limit = -20 * np.log10(np.cosh((count - 1) * np.arccosh(1 / np.cos(np.pi * radius / 2))))
    analysis = problem.analyse(made(problem, "dolph-chebyshev"))
    assert analysis.metrics["sidelobe_db"] == pytest.approx(limit, abs=1e-4)
    assert not analysis.warnings


def test_taylor_and_planar_tapers_reach_their_level():
    line = Array(elements=60, taper_sll_db=-35)
    assert line.analyse(made(line, "taylor")).metrics["sll_db"] == pytest.approx(-35, abs=0.4)
    plane = Array(elements=(12, 9), taper_sll_db=-28)
    metrics = plane.analyse(made(plane, "dolph-chebyshev")).metrics
    assert metrics["sll_db"] == pytest.approx(-28, abs=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_sidelobes_and_directivity_match_brute_force(name):
    problem = Array(vary=["amplitude", "phase", "position"], **CASES[name])
    design = random_design(problem)
    analysis = problem.analyse(design)
    excitation = analysis.artefacts["excitation"]
    steer = CASES[name].get("steer_deg", 0)
    beam = unit_vectors(*(steer if isinstance(steer, tuple) else (steer, 0)))
    theta = np.arange(0.25, 180, 0.5)
    sphere = unit_vectors(theta[:, None], np.arange(0, 360, 0.5))
    power = direct_power(excitation, sphere) / direct_power(excitation, beam)
    mean = power.mean(axis=1) @ np.sin(np.radians(theta)) * np.radians(0.5) / 2
    assert analysis.metrics["directivity_dbi"] == pytest.approx(-10 * np.log10(mean), abs=2e-3)

    axes = 1 if "line" in name else 2
    far = np.linalg.norm((sphere - beam)[..., :axes], axis=-1) >= problem.main_lobe_u
    behind = sphere[..., 2] < 0
    highest = 10 * np.log10(power[far | behind if name == "3-D" else far & ~behind].max())
    turn = np.linspace(0, 2 * np.pi, 3 if axes == 1 else 2000)
    rim = beam[:2] + problem.main_lobe_u * np.column_stack([np.cos(turn), np.sin(turn)])
    rim = rim[np.hypot(*rim.T) <= 1]
    rim = np.column_stack([rim, np.sqrt(1 - (rim**2).sum(axis=1))])
    on_rim = direct_power(excitation, rim).max() / direct_power(excitation, beam)
    highest = max(highest, 10 * np.log10(on_rim))
    assert -1e-3 < analysis.metrics["sidelobe_db"] - highest < 0.02
    searched = problem.evaluate(Batch.of(design))
    for metric in ("sidelobe_db", "sll_db", "hpbw_deg", "directivity_dbi", "gain_loss_db"):
        assert searched[metric][0] == pytest.approx(analysis.metrics[metric], abs=0.15), metric


@pytest.mark.parametrize("name", ["rectangle", "steered rectangle", "scattered"])
def test_sll_on_a_plane_is_the_second_highest_top(name):
    from scipy.ndimage import maximum_filter

    problem = Array(vary=["amplitude", "phase"], **CASES[name])
    analysis = problem.analyse(random_design(problem, 3))
    # Running on past the horizon, into the mirror image, makes a lobe that it cuts off a top.
    sphere = unit_vectors(np.arange(-10, 101, 0.25)[:, None], np.arange(0, 360, 0.5))
    power = direct_power(analysis.artefacts["excitation"], sphere)
    tops = (power == maximum_filter(power, 15, mode="wrap"))[41:401]
    levels = np.sort(10 * np.log10(power[41:401][tops] / power.max()))
    assert analysis.metrics["sll_db"] == pytest.approx(levels[levels < -0.5][-1], abs=0.01)


@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(-60, 60), st.floats(1, 25))
def test_mask_excess_on_a_line_matches_brute_force(seed, start, width):
    zones = [
        {"from_deg": start, "to_deg": start + width, "upper_db": -30},
        {"from_deg": -2, "to_deg": 3, "lower_db": -1},
    ]
    problem = Array(elements=12, vary=["amplitude", "phase"], symmetric=False, mask=zones)
    analysis = problem.analyse(random_design(problem, seed))

    def level(first, last):
        directions = unit_vectors(np.linspace(first, last, 9001), 0)
        return 10 * np.log10(direct_power(analysis.artefacts["excitation"], directions))

    peak = level(-90, 90).max()
    expected = max(level(start, start + width).max() - peak + 30, peak - 1 - level(-2, 3).min())
    assert analysis.metrics["mask_excess_db"] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("azimuth", [None, (300, 40)])
def test_mask_on_a_plane_is_a_ring_or_part_of_one(azimuth):
    zone = {"from_deg": 38, "to_deg": 41, "upper_db": -40, "azimuth_deg": azimuth}
    problem = Array(elements=(6, 6), vary=["amplitude", "phase"], symmetric=False, mask=[zone])
    analysis = problem.analyse(random_design(problem))
    excitation = analysis.artefacts["excitation"]
    turn = np.linspace(*((-60, 40) if azimuth else (0, 360)), 1441)
    ring = direct_power(excitation, unit_vectors(np.linspace(38, 41, 31)[:, None], turn))
    peak = direct_power(excitation, unit_vectors(np.linspace(0, 6, 121)[:, None], np.arange(360)))
    expected = 10 * np.log10(ring.max() / peak.max()) + 40
    assert analysis.metrics["mask_excess_db"] == pytest.approx(expected, abs=2e-3)


def test_a_target_is_followed_above_its_floor_and_is_a_ceiling_below():
    theta = np.linspace(-90, 90, 721)
    level = 20 * np.log10(np.abs(np.cos(np.pi / 2 * np.sin(np.radians(theta)))) + 1e-9)
    exact = Array(elements=2, target_pattern=list(zip(theta, level + 7, strict=True)))
    assert exact.goal().minimise == ["target_error_db"]
    assert exact.analyse(Task.of(exact).start).metrics["target_error_db"] < 0.005
    flat = Array(elements=2, target_pattern=[(-30, 0), (30, 0)])
    error = flat.analyse(Task.of(flat).start).metrics["target_error_db"]
    assert error == pytest.approx(3.0103, abs=1e-3)


@pytest.mark.parametrize("delay", [False, True])
def test_a_band_counts_at_its_worst_and_phase_steering_squints(delay):
    band = [900, 1000, 1100]
    problem = Array(steer_deg=30, frequencies_mhz=band, true_time_delay=delay)
    analysis = problem.analyse(Task.of(problem).start)
    cut, table = analysis.artefacts["pattern"], analysis.artefacts["band"].columns
    expected = np.degrees(np.arcsin(0.5 / (1 if delay else np.array(band) / 1000)))
    assert cut.angle_deg[cut.level_db.argmax(axis=1)] == pytest.approx(expected, abs=0.06)
    squint = 20 * np.log10(20 * np.sin(np.pi / 40))
    assert analysis.metrics["gain_loss_db"] == pytest.approx(0 if delay else squint, abs=1e-6)
    assert analysis.metrics["directivity_dbi"] == table["directivity_dbi"].min()
    assert analysis.metrics["sidelobe_db"] == table["sidelobe_db"].max()


def test_an_array_turned_in_space_gives_the_same_figures():
    flat = np.array([(x, y, 0) for x in range(5) for y in range(5)]) * 0.5
    line = flat[:5, [1, 0, 2]]
    for upright, turned, steer in (
        (line, line[:, ::-1] + 3, (90, 0)),
        (flat, flat[:, [2, 0, 1]], (90, 180)),
        (flat, flat, (180, 0)),
    ):
        problems = [
            Array(positions_wl=upright.tolist(), main_lobe_u=0.5),
            Array(positions_wl=turned.tolist(), main_lobe_u=0.5, steer_deg=steer),
        ]
        first, second = (each.analyse(Task.of(each).start) for each in problems)
        assert second.metrics == pytest.approx(first.metrics, abs=1e-4)
        np.testing.assert_allclose(second.artefacts["excitation"].positions_wl, turned)


def test_an_endfire_beam_is_as_wide_as_its_cone():
    problem = Array(elements=16, spacing_wl=0.25, steer_deg=90, main_lobe_u=0.25)
    metrics = problem.analyse(Task.of(problem).start).metrics
    assert metrics["fnbw_deg"] == pytest.approx(2 * np.degrees(np.arccos(0.75)), abs=0.01)
    assert metrics["hpbw_deg"] == pytest.approx(2 * np.degrees(np.arccos(1 - 0.443 / 4)), abs=0.1)
    assert metrics["directivity_dbi"] == pytest.approx(10 * np.log10(16), abs=1e-6)


@pytest.mark.parametrize(
    ("params", "sidelobe_db", "words"),
    [
        ({"spacing_wl": 1.0}, 0, "grating lobe"),
        ({"elements": (6, 6), "spacing_wl": 0.8, "steer_deg": 30}, 0, "grating lobe"),
        ({"main_lobe_u": 0.05}, -3.913, "Raise main_lobe_u"),
        ({"main_lobe_u": 0.2}, -17.61, "does not count it"),
    ],
)
def test_misleading_figures_are_flagged(params, sidelobe_db, words):
    problem = Array(**params)
    analysis = problem.analyse(Task.of(problem).start)
    assert analysis.metrics["sidelobe_db"] == pytest.approx(sidelobe_db, abs=0.01)
    assert words in " ".join(analysis.warnings)


def test_a_shoulder_that_hides_from_sll_is_flagged():
    x = np.arange(41) - 20
    problem = Array(
        elements=41, amplitudes=list(np.exp(-((x / 9) ** 2)) + 3 * np.exp(-((x / 2) ** 2)))
    )
    assert "shoulder" in " ".join(problem.analyse(Task.of(problem).start).warnings)


def test_zero_weights_fail_and_absent_lobes_are_nan():
    problem = Array(elements=2)
    assert np.isnan(problem.evaluate(Batch.of({"amplitude": [0.0]}))["sidelobe_db"][0])
    assert np.isnan(problem.analyse({"amplitude": np.zeros(1)}).metrics["sidelobe_db"])
    assert np.isnan(problem.analyse({"amplitude": np.ones(1)}).metrics["sll_db"])


def warned(problem, **design):
    return " | ".join(problem.analyse(Task.of(problem).start | design).warnings)


@pytest.mark.parametrize(
    "params",
    [
        {"fill": 0.5},
        {"min_gap_wl": 0.6},
        {"max_gap_wl": 0.8, "vary": "position", "elements": (3, 3)},
        {"max_shift_wl": 0.1, "vary": "position"},
        {"taper_sll_db": -30, "vary": "phase"},
        {"true_time_delay": True},
        {"target_floor_db": -20},
    ],
)
def test_a_parameter_with_no_effect_is_named(params):
    assert f"{next(iter(params))} has no effect" in warned(Array(**params))
    assert "no effect" not in warned(Array(vary=["thinning", "position"], fill=0.5, max_gap_wl=0.8))


def test_zones_may_be_rows_and_a_band_one_number():
    rows = [[20, 90, -np.inf, -30], (-2, 2, -1, np.inf)]
    tables = [
        {"from_deg": 20, "to_deg": 90, "upper_db": -30},
        {"from_deg": -2, "to_deg": 2, "lower_db": -1},
    ]
    assert Array.build({"mask": rows}).mask == Array.build({"mask": tables}).mask
    assert Array.build({"frequencies_mhz": 900}).frequencies_mhz == [900]
    with pytest.raises(InputError, match="as a list, a zone is"):
        Array.build({"mask": [[20, 90, -30]]})
    with pytest.raises(InputError, match="finite"):
        Array.build({"mask": [[20, 90, np.inf, -30]]})


@pytest.mark.parametrize("element", ["isotropic", "cosine"])
def test_superdirective_weights_are_called_so(element):
    problem = Array(elements=4, spacing_wl=0.05, vary="phase", element=element)
    assert "superdirective" in warned(problem, phase_rad=np.array([0, np.pi]))
    assert "superdirective" not in warned(problem)
    spread = Array(elements=64, vary="phase", element=element)
    assert "superdirective" not in warned(spread, phase_rad=np.arange(32) ** 2 * np.pi / 64)


def test_a_mask_that_no_design_can_meet_is_explained():
    lopsided = [[10, 30, -2, 0], [-90, 0, -np.inf, -20]]
    for vary in ("amplitude", "phase"):
        assert "two sides" in warned(Array(mask=lopsided, vary=vary, symmetric=True))
    assert "two sides" not in warned(Array(mask=lopsided, vary="phase"))
    assert "two sides" not in warned(Array(mask=lopsided, steer_deg=20))
    assert "floor above" in warned(Array(mask=[[-10, 10, -1, 0], [10, 90, -np.inf, -20]]))
    assert not warned(Array(mask=[[-10, 10, -1, 0], [15, 90, -np.inf, -20]]))


@pytest.mark.parametrize("theta_deg", [20, 160])
def test_a_3d_array_is_mapped_on_both_sides_with_its_zones(theta_deg):
    params = CASES["3-D"] | {"steer_deg": (theta_deg, 0), "mask": [[120, 150, -np.inf, -20]]}
    problem = Array(**params)
    artefacts = problem.analyse(random_design(problem)).artefacts
    gaps_db = []
    for name, sign in (("pattern", 1), ("pattern_behind", -1)):
        shown, facing = artefacts[name], sign * np.sign(90 - theta_deg)
        u, v = shown.u[80], shown.v[50]
        towards = np.array([u, v, facing * np.sqrt(1 - u * u - v * v)])
        power = direct_power(artefacts["excitation"], towards)
        gaps_db.append(shown.level_db[80, 50] - 10 * np.log10(power))
        assert shown.title.endswith("+z") == (facing > 0) == (not shown.regions)
        for outline in shown.regions.values():
            radii = np.hypot(*outline.T)
            assert [np.nanmin(radii), np.nanmax(radii)] == pytest.approx([0.5, np.sqrt(0.75)])
    assert gaps_db[0] == pytest.approx(gaps_db[1], abs=1e-6)


@pytest.mark.parametrize(
    ("params", "design", "cause"),
    [
        ({"vary": "phase"}, {"phase_rad": np.arange(10) % 2 * np.pi}, "cancel"),
        ({"elements": (4, 4)}, {"amplitude": np.array([1, 1, -1, -1, 1, -1, 1, -1])}, "cancel"),
        (
            {"vary": "phase", "mask": [[20, 40, -3, 0]]},
            {"phase_rad": -np.pi / 2 * np.arange(20)},
            "shaped beam lies elsewhere",
        ),
        ({"element": "dipole", "element_height_wl": 0.499}, {}, "element pattern"),
        (
            {"element": "dipole", "element_axis": "z", "steer_deg": 10, "mask": [[0, 9, -3, 0]]},
            {},
            "element pattern",
        ),
        ({"elements": 40, "steer_deg": 30, "frequencies_mhz": [900, 1100]}, {}, "squints"),
    ],
)
def test_a_null_in_the_direction_of_reference_is_named_with_its_cause(params, design, cause):
    words = warned(Array(**params), **design)
    assert "null towards steer_deg" in words
    assert cause in words
    assert "grating" not in words


def test_a_metric_that_is_a_plain_number_must_say_so(monkeypatch):
    monkeypatch.setitem(PATTERN_METRICS, "one", Metric("One.", lambda at: 1.0, lambda at: 1.0))
    with pytest.raises(beamsmith.PluginError, match="has_samples=False"):
        Array(elements=4).samples({"amplitude": np.ones(2)}, frozenset({"one"}))
