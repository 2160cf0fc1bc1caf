"""The report's section on a check by a second solver, with its patterns over the stored ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from beamsmith.contracts.artefacts import Artefact, Cut, Sweep, Table
from beamsmith.contracts.by_scenario import TABLE, ByScenario, some_of
from beamsmith.contracts.goal import Constraint, Goal
from beamsmith.contracts.records import Solution
from beamsmith.contracts.selection import Selection
from beamsmith.contracts.verification import Verification
from beamsmith.report.chart import BLACK, BLUE, DASHED, RED, Chart, FigureSpec, Line, shortened
from beamsmith.report.frequency_plots import sweep_figure
from beamsmith.report.parts import figure, render
from beamsmith.report.pattern_plots import cut_figure
from beamsmith.report.smith_chart import smith_figure
from beamsmith.results.formatting import format_value
from beamsmith.verification.formatting import metric_table, requirement_table, summary
from beamsmith.verification.storage import latest_verification

# The patterns of one cut that are drawn, and the scenarios. Drawing choices.
_MOST_ROWS = 3
_MOST_SCENARIOS = 3
_MOST_TABLES, _MOST_TABLE_ROWS = 6, 320  # these keep the page small
_OWN = "stored result"


def verification_section(part: Selection) -> list[Markup]:
    """The chosen design's check as HTML, if it has one."""
    if not (found := latest_verification(part)):
        return []
    figures = [figure(spec) for _, spec in verification_figures(found, part.design, part.run.goal)]
    tables = [each for each in (requirement_table(found), metric_table(found)) if each[1]]
    return [
        render("verification.section", found, summary(found), tables, figures, _listings(found))
    ]


def _listings(found: Verification) -> list[tuple[str, list[str], list[list[str]]]]:
    """The title, header and rows of the second solver's own tables."""
    listings = []
    for name, each in found.artefacts.items():
        if isinstance(each, Table) and each.columns and name != TABLE:
            columns = [np.atleast_1d(values) for values in each.columns.values()]
            cells = zip(*(values[:_MOST_TABLE_ROWS] for values in columns), strict=True)
            rows = [[format_value(cell, 4) for cell in row] for row in cells]
            cut = f" (the first {len(rows)} rows)" * (len(columns[0]) > len(rows))
            listings.append(((each.title or name) + cut, list(each.columns), rows))
    return listings[:_MOST_TABLES]


def verification_figures(
    found: Verification, design: Solution, goal: Goal
) -> Iterator[tuple[str, FigureSpec]]:
    """A figure for each cut or sweep that both solvers give, in a few of the scenarios."""
    scenarios = ByScenario.of(design.metrics, design.artefacts)
    picked = some_of(scenarios.names, found.binding.values(), _MOST_SCENARIOS)
    names = [*scenarios.shared(found.artefacts)]
    names += [f"{each}.{name}" for each in picked for name in scenarios.own(found.artefacts)[each]]
    for name in names:
        second = found.artefacts[name]
        # A pattern that is the same in every scenario is stored once, under its bare name.
        own = design.artefacts.get(name) or design.artefacts.get(name.partition(".")[2])
        # As in the design's own figures, the limits on the match are those of the first port.
        prefix = name.rpartition(".")[0] + "." * ("." in name)
        sweeps = (k for k in names if k.startswith(prefix) and found.artefacts[k].kind == "sweep")
        limits = [replace(e, metric=e.metric.removeprefix(prefix)) for e in goal.constraints]
        limits = limits if name == next(sweeps, None) else []
        if spec := _overlay(own, second, shortened(found.solver), limits):
            title = second.title or (own and own.title) or name
            yield f"verify-{name}", replace(spec, title=f"Two solvers: {title}")
            if isinstance(own, Sweep) and isinstance(second, Sweep):
                spec = _smith_charts(own, second, shortened(found.solver), limits)
                yield f"verify-{name}-smith", replace(spec, title=f"Two solvers: {title}")


def _overlay(
    own: Artefact | None, second: Artefact, solver: str, limits: Sequence[Constraint]
) -> FigureSpec | None:
    if isinstance(own, Cut) and isinstance(second, Cut) and own.unit == second.unit:
        return _cuts(own, second, solver) if own.level_db.size and second.level_db.size else None
    if isinstance(own, Sweep) and isinstance(second, Sweep) and own.gamma.size * second.gamma.size:
        return _sweeps(own, second, solver, limits)
    return None


def _cuts(own: Cut, second: Cut, solver: str) -> FigureSpec | None:
    """A chart for each of a few patterns, since two solvers' curves for all would hide the gaps."""
    names, theirs = own.row_names, second.row_names
    if len(names) == len(theirs) == 1:
        theirs = names
    shown = some_of([name for name in names if name in theirs], (), _MOST_ROWS)
    charts = []
    for name in shown:
        ours, other = (
            cut_figure(_row(cut, rows.index(name))).charts[0]
            for cut, rows in ((own, names), (second, theirs))
        )
        chart = _joined(ours, other.lines[0], solver)
        y = replace(ours.y, end=max(ours.y.end, other.y.end))
        charts.append(replace(chart, y=y, title=shortened(name) if len(names) > 1 else ""))
    if not charts:
        return None
    y = replace(y, start=min(e.y.start for e in charts), end=max(e.y.end for e in charts))
    caption = f"{len(shown)} of the {len(names)} patterns." * (len(shown) < len(names))
    charts = [replace(each, y=y) for each in charts]
    return FigureSpec("", charts, caption, height_in=1.5 + 2.0 * len(charts))


def _row(cut: Cut, row: int) -> Cut:
    return replace(cut, level_db=cut.level_db[[row]], frequency_mhz=None, labels=(), gain_dbi=None)


def _joined(chart: Chart, second: Line, solver: str) -> Chart:
    """A chart whose blue curve is the stored result, with the second solver's over it."""
    lines = [replace(each, label=_OWN) if each.colour == BLUE else each for each in chart.lines]
    over = replace(second, colour=RED, label=solver, dashes=DASHED, width=1.3)
    return replace(chart, lines=[*lines, over])


def _sweeps(own: Sweep, second: Sweep, solver: str, limits: Sequence[Constraint]) -> FigureSpec:
    spec, [other] = sweep_figure(own, limits), sweep_figure(replace(second, band_mhz=None)).charts
    y_start = float(np.minimum(spec.charts[0].y.start, other.y.start))
    charts = [
        _joined(replace(each, y=replace(each.y, start=y_start)), other.lines[0], solver)
        for each in spec.charts
    ]
    return replace(spec, charts=charts)


def _smith_charts(
    own: Sweep, second: Sweep, solver: str, limits: Sequence[Constraint]
) -> FigureSpec:
    spec, other = smith_figure(own, limits), smith_figure(replace(second, band_mhz=own.band_mhz))
    # Red is the second solver's here, so the marks at the band's ends turn black.
    # They are hollow, since a narrow band's whole curve would fit behind them.
    lines = [
        replace(each, colour=BLACK, hollow=True) if each.colour == RED else each
        for each in spec.charts[0].lines
    ]
    curve = [each for each in other.charts[0].lines if each.colour == BLUE][-1]
    return replace(spec, charts=[_joined(replace(spec.charts[0], lines=lines), curve, solver)])
