"""Figures against frequency, the Smith chart, and metrics that are lists over a band."""

import numpy as np
import pytest

from beamsmith import Goal, Solution, Sweep, Table
from beamsmith.report.figures import design_figures
from beamsmith.results.design_text import DesignText
from beamsmith.results.formatting import meaningful, to_build

MHZ = np.array([90.0, 100, 110, 120, 130])
OHMS = np.array([20 - 30j, 40 - 10j, 50, 75, 100 + 50j])
GAMMA = (OHMS - 50) / (OHMS + 50)
BAND = [[100, 120]]


def design(metrics=None, **artefacts):
    return Solution(variables={}, metrics=metrics or {}, feasible=True, artefacts=artefacts)


def line(chart, label):
    [found] = [each for each in chart.lines if each.label == label]
    return found


@pytest.mark.parametrize(
    "limit", ["vswr <= 2", "max_gamma <= 1/3", "return_loss_db >= 9.5424", "max_s11_db <= -9.5424"]
)
def test_a_limit_on_the_match_is_drawn_over_the_band_in_every_view(limit):
    sweep = Sweep(MHZ, GAMMA, reference_ohm=50, band_mhz=BAND)
    specs = dict(design_figures(Goal(require=limit), design(it=sweep)))
    [level], [smith], (vswr, impedance) = (each.charts for each in specs.values())
    for chart, bound in ((level, -9.5424), (vswr, 2)):
        assert line(chart, "limit").x[:2].tolist() == chart.bands[0].x.tolist() == [100, 120]
        assert line(chart, "limit").y[0] == pytest.approx(bound, abs=1e-3)
        assert chart.x.start < 90 and chart.x.end > 130
    assert vswr.lines[0].y[2:4] == pytest.approx([1, 1.5])
    assert line(impedance, "resistance").y + 1j * line(impedance, "reactance").y == pytest.approx(
        OHMS
    )
    circle = line(smith, "limit, VSWR 2")
    assert np.hypot(circle.x, circle.y) == pytest.approx(1 / 3, abs=1e-4)


def test_the_smith_charts_labels_stand_on_their_own_circles():
    [chart] = dict(design_figures(Goal(), design(it=Sweep(MHZ, GAMMA, reference_ohm=75))))[
        "it-smith"
    ].charts
    places = {each.text: complex(each.x, each.y) for each in chart.labels}
    assert places["150"].real == pytest.approx((150 - 75) / (150 + 75))
    assert places["−j37.5"] == pytest.approx((-37.5j - 75) / (-37.5j + 75), abs=0.12)
    assert chart.bare


def test_a_table_carries_the_sweep_past_the_band_only_if_it_is_the_same_port():
    sweep = Sweep(MHZ[1:4], GAMMA[1:4], reference_ohm=50)
    columns = {"frequency_mhz": MHZ, "gain_dbi": MHZ / 10, "reactance_ohm": OHMS.imag}
    for resistance, count in ((OHMS.real, 5), (2 * OHMS.real, 3)):
        table = Table(columns | {"resistance_ohm": resistance}, band_mhz=BAND)
        specs = dict(design_figures(Goal(require="gain_dbi >= 9.5"), design(it=sweep, band=table)))
        assert len(specs["it"].charts[0].lines[0].x) == count
        assert ("it-impedance" in specs) == (count == 3)
        assert line(specs["band"].charts[0], "limit").y[0] == 9.5


def test_a_limit_among_several_gains_says_whose_it_is():
    table = Table({"frequency_mhz": [1, 2], "gain_dbi": [9, 10], "realised_gain_dbi": [7, 9]})
    [(_, spec)] = design_figures(Goal(require="gain_dbi >= 8"), design(it=table))
    assert line(spec.charts[0], "limit on gain_dbi").y[0] == 8


def test_bands_far_apart_get_a_chart_each():
    mhz = np.array([6.9, 7, 7.1, 27, 28, 29])
    table = Table({"frequency_mhz": mhz, "vswr": 1 + mhz}, band_mhz=[[7, 7], [28, 29]])
    [(_, spec)] = design_figures(Goal(), design(it=table))
    assert [each.lines[0].x.tolist() for each in spec.charts] == [[6.9, 7, 7.1], [27, 28, 29]]


def texts(goal, metrics, **columns):
    table = Table({"frequency_mhz": MHZ[: len(next(iter(columns.values())))], **columns})
    return {row.name: row.text for row in DesignText(goal, design(metrics, band=table)).metrics()}


def test_a_list_gives_its_frequencies_its_unit_and_its_worst_entry():
    widths, gains = np.array([66.0, 64.5, 61]), np.array([3.0, 1, 2])
    goal = Goal(maximise="directions_dbi", require="60 <= hpbw_deg <= 70")
    found = texts(goal, {"hpbw_deg": widths, "directions_dbi": gains}, hpbw_deg=widths)
    assert found["hpbw_deg"] == "66 deg at 90 MHz, 64.5 deg at 100 MHz, 61 deg at 110 MHz (worst)"
    # It has as many entries as the band has frequencies, and is still no list over them.
    assert found["directions_dbi"] == "[3, 1, 2] dBi, worst 1 dBi, entry 2"


def test_a_list_outside_the_goal_has_a_worst_entry_only_if_its_name_tells():
    lists = {"peak_gain_dbi": np.array([9.0, 8]), "reactance_ohm": np.array([-3.0, 5])}
    assert texts(Goal(), lists, **lists) == {
        "peak_gain_dbi": "9 dBi at 90 MHz, 8 dBi at 100 MHz (worst)",
        "reactance_ohm": "-3 Ω at 90 MHz, 5 Ω at 100 MHz",
    }


def test_a_width_or_an_impedance_is_worst_by_its_error_or_vswr_or_else_has_its_range():
    lists = {"hpbw_deg": np.array([71.0, 68, 69]), "reactance_ohm": np.array([-9.0, 1, 5])}
    alone = texts(Goal(), lists, **lists)
    assert alone["hpbw_deg"].endswith("69 deg at 110 MHz, range 68 to 71 deg")
    assert alone["reactance_ohm"].endswith("range -9 to 5 Ω")
    judged = texts(Goal(), lists, **lists, hpbw_error_deg=[1, 2, 1], vswr=[1.2, 1.1, 1.6])
    assert "68 deg at 100 MHz (worst error), " in judged["hpbw_deg"]
    assert judged["reactance_ohm"].endswith("5 Ω at 110 MHz (worst VSWR)")


def test_a_worst_entry_in_the_middle_of_a_long_list_is_shown():
    mhz, values = np.arange(100.0, 107), np.arange(7.0)
    table = Table({"frequency_mhz": mhz, "resistance_ohm": values, "vswr": 1 + (values == 3)})
    [row] = DesignText(Goal(), design({"resistance_ohm": values}, band=table)).metrics()
    assert row.text.endswith("greatest 6 Ω at 106 MHz, 3 Ω at 103 MHz (worst VSWR)")


def test_a_long_list_gives_its_ends():
    mhz, values = np.arange(100.0, 120), np.abs(np.arange(20.0) - 5) + 1
    solution = design({"vswr": values, "frequencies_mhz": mhz})
    row, _ = DesignText(Goal(minimise="vswr"), solution).metrics()
    assert row.text == "at 20 frequencies: least 1 at 105 MHz, greatest 15 at 119 MHz (worst)"
    assert len(row.shown.entries) == 20


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("sll_db", -23.91234, "-23.91"),
        ("ripple_db", 0.012345, "0.012"),
        ("loss_db", -1e-13, "0.00"),
        ("resistance_ohm", 47.351, "47.4"),
        ("vswr", 1.41523, "1.415"),
        ("cost", 123456.7, "123457"),
        ("frequency_mhz", 1023.75, "1023.75"),
        ("count", 7, "7"),
        ("gain_dbi", np.nan, "-"),
    ],
)
def test_a_figure_has_the_digits_that_mean_something(name, value, text):
    assert meaningful(name, value) == text


def test_a_variable_keeps_enough_digits_to_cut_to():
    assert [to_build("length", each) for each in (1040.537, 0.5123456)] == ["1040.5", "0.51235"]
