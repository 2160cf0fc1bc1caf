"""Each problem tells the report where its beam is meant to be, so that no mark falls there."""

import numpy as np
import pytest

import beamsmith
from beamsmith.report.figures import design_figures
from beamsmith.report.lobes import SmoothMap
from beamsmith.report.pattern_marks import shaped_zone

PLANE = {"geometry": "planar", "elements_per_side": 12}


def design(use, optimiser="closed-form", **params):
    study = {"problem": [{"use": use, "params": params}]}
    return beamsmith.run(study, optimisers=optimiser, evaluations=3, jobs=0).best().best


def test_the_sidelobes_under_a_ceiling_are_still_sidelobes():
    mask = [{"from_deg": 20, "to_deg": 90, "upper_db": -20}]
    mask.append({"name": "beam", "from_deg": 0, "to_deg": 3, "lower_db": -3})
    best = design("array", "random", elements=[8, 8], mask=mask)
    pattern = best.artefacts["pattern"]
    assert pattern.dark_regions == ("zone 1",)
    assert SmoothMap(pattern).lobes.sidelobe.level_db == pytest.approx(best["sll_db"], abs=0.1)


def test_a_targets_floor_is_drawn_as_a_ceiling_and_is_not_shaped():
    target = [[-90, -60], [-10, -60], [0, 0], [30, -18], [35, -60], [90, -60]]
    cut = design("array", "random", elements=12, target_pattern=target).artefacts["pattern"]
    shaped = shaped_zone(cut)
    assert shaped[(cut.angle_deg > 0) & (cut.angle_deg < 30)].all()
    assert not shaped[abs(cut.angle_deg) > 35].any()
    assert np.isfinite(cut.upper_db[~shaped]).all()


def test_a_shaped_column_has_its_sidelobe_only_where_the_target_is_drawn():
    params = {"column": True, "frequencies_mhz": [900], "target_pattern": [[-25, -16], [0, 0]]}
    best = design("array", "random", elements=12, element="dipole", **params)
    specs = dict(design_figures(beamsmith.Goal(), best))
    marked = [name for name, spec in specs.items() if any("lobe" in e.label for e in spec.legend)]
    assert marked == ["pattern", "pattern-polar"]


def test_a_shaped_beams_map_has_its_sidelobe_outside_the_target():
    target = [[0, 0], [10, 0], [30, -12], [35, -40], [90, -40]]
    best = design("phase-only-array", **PLANE, beam="shaped", target_pattern=target)
    lobes = SmoothMap(best.artefacts["map"]).lobes
    assert np.hypot(*lobes.sidelobe.place) > np.sin(np.radians(35))


def test_a_cone_is_a_ring_whose_inside_is_not_served():
    best = design("phase-only-array", geometry="circular", beam="conical", cone_deg=15)
    uv = np.outer(np.sin(np.radians([0, 15, 30])), [1, 0])
    assert SmoothMap(best.artefacts["map"]).shaped(uv).tolist() == [False, True, False]


@pytest.mark.slow
def test_a_column_is_checked_with_both_cuts():
    pytest.importorskip("PyNEC")
    params = {"column": True, "frequencies_mhz": [900], "elements": 4, "element": "dipole"}
    study = {"problem": [{"use": "array", "params": params | {"spacing_wl": 0.7}}]}
    results = beamsmith.run(study, optimisers="closed-form", jobs=0)
    assert {"azimuth", "elevation"} <= beamsmith.verify(results).artefacts.keys()
