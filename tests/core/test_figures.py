"""What the figures show, read back from matplotlib's own objects."""

import warnings

import matplotlib as mpl
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg

import beamsmith
from beamsmith import Cut, Excitation, Goal, Map, Outline, Run, Sphere, Surface, Sweep
from beamsmith.contracts.records import History
from beamsmith.report import fonts
from beamsmith.report.chart import Axis, Chart, FigureSpec
from beamsmith.report.comparison_plots import progress, targets_figure
from beamsmith.report.figures import artefact_figures
from beamsmith.report.matplotlib_renderer import draw, to_bytes
from support.showcase import results_with
from support.studies import invoke, toy_study

LABELS = ["<script>", "=1+1", "$x_", "$\\nope$", "../a/b", "_hidden", "x" * 200]


def axes_of(artefact):
    return beamsmith.plot(results_with(it=artefact))["it"].axes


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("sidelobes_db", [-13, -70])
def test_a_cut_shows_its_sidelobes_and_not_its_nulls(sidelobes_db):
    angle = np.linspace(-90, 90, 1801)
    field = np.abs(np.cos(np.radians(angle) * 9)) * np.where(
        abs(angle) < 10, 1, 10 ** (sidelobes_db / 20)
    )
    mask = np.where(abs(angle) > 10, sidelobes_db, np.nan)
    level_db = 20 * np.log10([field, field])
    [axes] = axes_of(Cut(angle, level_db, frequency_mhz=[900, 950], upper_db=mask))
    low, high = axes.get_ylim()
    assert sidelobes_db - 25 < low < sidelobes_db - 10
    assert 0 < high < 5
    assert legend_of(axes.figure)[:3] == ["900 MHz", "950 MHz", "mask"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("θ (deg)", "Relative level (dB)")


@pytest.mark.parametrize("narrow", [False, True])
def test_a_long_axis_label_stays_on_the_page(narrow):
    label = "mask_error + 0.001 * max(hpbw_error_deg - 0.8, 0) + 0.05 * back_db"
    figure = draw(FigureSpec("", [Chart(Axis("x", 0, 1), Axis(label, 0, 1))]), narrow=narrow)
    FigureCanvasAgg(figure).draw()
    [axes] = figure.axes
    assert axes.get_ylabel().split() == label.split()
    box = axes.yaxis.label.get_window_extent()
    assert min(box.x0, box.y0, figure.bbox.y1 - box.y1) >= 0


def test_a_shaped_zone_gets_a_close_view():
    angle = np.linspace(-90, 90, 361)
    level_db = np.where(abs(angle) <= 20, -0.2 * np.cos(angle) ** 2, -30)
    _, close = axes_of(Cut(angle, level_db, lower_db=np.where(abs(angle) <= 20, -0.3, np.nan)))
    assert np.ptp(close.get_ylim()) == pytest.approx(1)


@pytest.mark.parametrize("v_down", [True, False])
@pytest.mark.parametrize("v", [[-1, -0.5, 0, 0.5, 1], [1, 0.9, 0, -0.5, -1]])
def test_a_maps_peak_is_drawn_where_it_is_and_north_is_up(v, v_down):
    u = np.linspace(-1, 1, 9)
    level_db = -40 * np.hypot(*np.meshgrid(u - 0.5, np.add(v, 0.5), indexing="ij"))
    [axes] = axes_of(Map(u, v, level_db, v_down=v_down, contours_db=[-10]))
    axes.figure.set_dpi(50)
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    picture = np.asarray(canvas.buffer_rgba())[::-1]
    spots = axes.transData.transform([(0.5, -0.5), (0.5, 0.5), (-0.5, -0.5)]).astype(int)
    green = [picture[y, x, 1] for x, y in spots]
    assert green[0] > 200 > 130 > max(green[1:])
    assert (spots[0, 1] > spots[1, 1]) == v_down
    assert legend_of(axes.figure) == ["-10.00 dB"]


def test_shapes_are_to_scale_and_reflection_is_in_decibels():
    [axes] = axes_of(Outline([[0, 0], [100, 0], [100, 10]], axes=("x", "z")))
    assert (axes.get_aspect(), axes.get_ylabel()) == (1, "z (mm)")
    [level] = axes_of(Sweep([100, 200], [0.1j, -0.01]))
    assert level.lines[0].get_ydata() == pytest.approx([-20, -40])


def test_an_element_that_is_off_has_no_phase():
    amplitude, phase = axes_of(Excitation(np.outer([0, 1, 2], [0, 0, 1]), [2j, 0, -1 - 1e-18j]))
    assert amplitude.lines[-1].get_ydata() == pytest.approx([2, 0, 1])
    assert phase.lines[0].get_ydata() == pytest.approx([90, np.nan, 180], nan_ok=True)
    assert phase.get_xlabel() == "z (λ)"


def test_degenerate_artefacts_still_draw():
    nothing = np.full((2, 2), np.nan)
    results = results_with(
        blank=Cut([0, 1], nothing),
        null=Cut([0, 1, 2], [0, -np.inf, -3], upper_db=[np.nan] * 3),
        many=Cut(np.arange(0, 360, 30), -np.eye(12)),
        dark=Map([0, 1], [0, 1], nothing, contours_db=[3], regions={"none": np.empty((0, 2))}),
        flat=Surface([0, 1], [0, 1], np.zeros((2, 2)), nominal_z_mm=np.zeros((2, 2))),
        spot=Sweep([100], [0]),
        open=Sweep([100, 200], [1, np.nan], band_mhz=[[300, 400]]),
        void=Sphere([0, 90], [0, 180], nothing),
        one=Excitation([[0, 0, 0]], [0]),
        empty=Excitation(np.empty((0, 3)), []),
        solid=Excitation(np.eye(3), [1, 1, 1]),
        plane=Excitation([[0, 0, 0], [0, 1, 0], [1, 0, 0]], [1, 0, 1j]),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figures = beamsmith.plot(results)
        assert all(to_bytes(each, "svg", 30) for each in figures.values())
    assert set(results.best().best.artefacts) - set(figures) == {"empty"}


def test_convergence_is_the_median_of_what_each_budget_had_bought():
    def run(evaluations, values):
        history = History(evaluations=np.array(evaluations), value=np.array(values))
        goal = Goal(maximise="gain")
        return Run(
            problem="p",
            optimiser="o",
            seed=0,
            status="done",
            goal=goal,
            evaluations=100,
            history=history,
        )

    runs = [run([1, 50], [1, 9]), run([10], [4]), run([], [])]
    budgets, (best, median, worst) = progress(runs, "evaluations", -1)
    assert budgets.tolist() == [1, 10, 50, 100]
    assert median == pytest.approx([np.nan, 1, 4, 4], nan_ok=True)
    assert best[-1] == 6.5
    assert np.isnan(worst).all()  # the run that found nothing is not left out


def test_a_miss_counts_against_the_share_of_targets():
    rows = [
        {"optimiser": "o", "evaluations": 99, "seconds": 9}
        | {"evaluations_to_target": cost, "seconds_to_target": cost}
        for cost in (5, None, 2, None)
    ]
    [line] = targets_figure(rows, {"o": 0}).charts[0].lines
    assert np.interp([3, 50], line.x, line.y).tolist() == [25, 50]


def test_labels_stay_text_in_figures_and_file_names(tmp_path):
    optimisers = [{"use": "walk", "label": label} for label in LABELS]
    study = toy_study(
        [{"label": "../a/b"}, {"label": "$A$_b"}, {"label": "a b"}], optimiser=optimisers
    )
    results = beamsmith.run(study, tmp_path / "out.h5", evaluations=8, jobs=0)
    before = dict(mpl.rcParams)
    figures = beamsmith.plot(results, problem="../a/b")
    assert set(LABELS[:-1]) < set(legend_of(figures["convergence"]))
    figures["spread"].savefig(tmp_path / "own.pdf")  # outside our style, as a user would
    assert dict(mpl.rcParams) == before

    assert invoke("plot", results.path, "-o", tmp_path / "f", "-f", "svg").exit_code == 0
    names = {each.stem for each in (tmp_path / "f").iterdir()}
    assert {"a-b-spread", "a-b-spread-2", "A-_b-spread", "targets"} < names
    text = (tmp_path / "f" / "A-_b-spread.svg").read_text()
    assert all(each in text for each in ("&lt;script&gt;", "$\\nope$", "$A$_b: Spread"))


def font_with(letter, path):
    builder, pen = FontBuilder(1000), TTGlyphPen(None)
    pen.moveTo((100, 0))
    for corner in ((500, 800), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    shape = pen.glyph()
    builder.setupGlyphOrder([".notdef", "own"])
    builder.setupCharacterMap({ord(letter): "own"})
    builder.setupGlyf({".notdef": shape, "own": shape})
    builder.setupHorizontalMetrics({".notdef": (1000, 100), "own": (1000, 100)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "One Letter", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return path


def test_a_chinese_label_gets_a_font_that_has_it_or_a_warning(tmp_path, monkeypatch):
    manager = font_manager.fontManager
    monkeypatch.setattr(fonts, "_add_new_fonts", lambda: None)
    monkeypatch.setattr(manager, "ttflist", [f for f in manager.ttflist if "DejaVu" in f.name])
    outline = Outline([[0, 0], [1, 1]], title="天")
    [(_, spec)] = artefact_figures("it", outline)
    with pytest.warns(UserWarning, match="no installed font has the letters 天"):
        draw(spec)
    manager.addfont(font_with("天", tmp_path / "one.ttf"))
    with warnings.catch_warnings(action="error"):  # matplotlib warns of each letter that it lacks
        draw(spec).savefig(tmp_path / "own.png", dpi=30)


@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_plot_writes_each_format(tmp_path, format, start):
    results = beamsmith.run(toy_study(), tmp_path / "out.h5", jobs=0)
    assert invoke("plot", results.path, "--format", format, "--dpi", 40).exit_code == 0
    assert (tmp_path / "out-figures" / f"convergence.{format}").read_bytes().startswith(start)
    assert invoke("plot", results.path, "-o", tmp_path / f"a.{format}").exit_code == 2
    assert invoke("plot", results.path, "-o", results.path).exit_code == 2
