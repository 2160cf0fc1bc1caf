"""Figures that compare optimisers: convergence, spread, targets reached, and fronts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from beamsmith.common.arrays import Floats
from beamsmith.contracts.goal import Objective
from beamsmith.contracts.records import Run
from beamsmith.contracts.selection import StudyResults
from beamsmith.report.chart import (
    BLACK,
    BLUE,
    COLOURS,
    DASHES,
    MARKERS,
    Axis,
    Band,
    Chart,
    FigureSpec,
    Line,
    shortened,
    spans_decades,
    titled,
)

Row = Mapping[str, Any]

_MOST_LINES = len(COLOURS)
# As many rows and panels as stay readable in one figure. Six panels hold four objectives in pairs.
_MOST_ROWS = 30
_MOST_PANELS = 6
# The most steps in a convergence curve: smooth to the eye, and small in the page.
_STEPS = 120
_COSTS = {"evaluations": "Evaluations", "seconds": "Time (s)"}
# The least time that is drawn, since a logarithmic axis cannot show 0.
_TICK_S = 1e-4


class RankedRuns:
    """The runs on one problem by optimiser, the leader first. Skipped runs are left out."""

    def __init__(
        self, results: StudyResults, rows: Sequence[Row], places: Mapping[str, int]
    ) -> None:
        self.results, self.rows = results, rows
        self.runs: dict[str, list[Run]] = {row["optimiser"]: [] for row in rows if row["rank"]}
        for run in results:
            if run.problem == rows[0]["problem"] and run.status != "skipped":
                self.runs[run.optimiser].append(run)
        objectives = results.goal(rows[0]["problem"]).objectives
        self.sign = objectives[0].sign if len(objectives) == 1 else -1
        self.measure = titled(rows[0]["measure"])
        self.leading = list(self.runs)[:_MOST_LINES]
        # An optimiser keeps its colour throughout a study, as long as there are enough.
        few = len(places) <= _MOST_LINES
        self.places = places if few else {name: k for k, name in enumerate(self.runs)}

    def line(self, optimiser: str, x: Any, y: Any, **style: Any) -> Line:
        """A line in an optimiser's own colour, dashes and marker."""
        return replace(_styled(self.places[optimiser], optimiser, x, y), **style)

    def note(self, shown: int) -> str:
        """What to say if not every optimiser is shown."""
        more = len(self.runs) > shown
        return f" (the leading {shown} of {len(self.runs)} optimisers)" if more else ""


def _styled(place: int, label: str, x: Any, y: Any) -> Line:
    place %= _MOST_LINES
    return Line(x, y, COLOURS[place], shortened(label), 1.5, DASHES[place % len(DASHES)])


def _stairs(x: Floats, *heights: Floats) -> list[Floats]:
    return [np.repeat(x, 2)[1:], *(np.repeat(each, 2)[:-1] for each in heights)]


def _quartiles(losses: Floats) -> Floats:
    """Of each column. One that falls among runs with no feasible design is NaN."""
    ordered, places = np.sort(losses, axis=0), np.array([0.25, 0.5, 0.75]) * (len(losses) - 1)
    ordered[~np.isfinite(ordered)] = np.nan
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return below + (places % 1)[:, None] * (above - below)


def progress(runs: Sequence[Run], cost: str, sign: int) -> tuple[Floats, Floats]:
    """Budgets, and the quartiles over these runs of the best value found within each budget."""
    spent = [np.maximum(getattr(run.history, cost), _TICK_S) for run in runs]
    budgets = np.unique(np.concatenate([*spent, [max(_TICK_S, *(getattr(r, cost) for r in runs))]]))
    if len(budgets) > _STEPS:
        budgets = np.geomspace(budgets[0], budgets[-1], _STEPS)
    losses = [
        np.append(np.inf, sign * run.history.value)[np.searchsorted(at, budgets, side="right")]
        for run, at in zip(runs, spent, strict=True)
    ]
    return budgets, sign * _quartiles(np.array(losses))


def convergence_figure(ranked: RankedRuns) -> FigureSpec | None:
    """The best value so far against evaluations and against seconds."""
    panels = []
    for cost in _COSTS:
        lines, bands = [], []
        for name in ranked.leading:
            budgets, quartiles = progress(ranked.runs[name], cost, ranked.sign)
            x, low, median, high = _stairs(budgets, *quartiles)
            if np.isfinite(median).any():
                line = ranked.line(name, x, median)
                lines += [line, Line(x[-1:], median[-1:], line.colour, width=0, marker="o")]
                bands.append(Band(x, low, high, line.colour, 0.18))
        panels.append((lines, bands))
    if not all(lines for lines, _ in panels):
        return None
    values = [line.y for lines, _ in panels for line in lines]
    ends = [each[-1:] for band in panels[0][1] for each in (band.low, band.high)]
    log = ranked.sign > 0 and spans_decades(*values)
    y = Axis.around(ranked.measure, *values, *ends, log=log)
    charts = [
        Chart(
            Axis.around(label, *(e.x[np.isfinite(e.y)] for e in lines), log=True), y, lines, bands
        )
        for label, (lines, bands) in zip(_COSTS.values(), panels, strict=True)
    ]
    charts[1] = replace(charts[1], y=replace(y, label=""))
    caption = (
        "The best feasible value so far, at the search's own accuracy: the median over the seeds,"
        " in a band between the quartiles. A line starts once most seeds have a feasible design."
    )
    return FigureSpec(f"Convergence{ranked.note(_MOST_LINES)}", charts, caption, 2, 3.7)


def spread_figure(ranked: RankedRuns) -> FigureSpec | None:
    """Every seed's final value, by optimiser."""
    shown = dict(list(ranked.runs.items())[:_MOST_ROWS])
    if sum(map(len, shown.values())) < 2:
        return None
    lines, names, values = [], [], []
    for row, (name, runs) in enumerate(shown.items()):
        scores = np.array([ranked.results.score(run) for run in runs], float)
        found = scores[np.isfinite(scores)]
        lost = f" ({len(found)} of {len(runs)})" if len(found) < len(runs) else ""
        names.append(shortened(name, 32) + lost)
        values.append(found)
        low, median, high = ranked.sign * _quartiles(ranked.sign * scores[:, None])[:, 0]
        offsets = 0.22 * np.sin(2.4 * np.arange(len(found)))
        lines += [
            Line([low, high], [row, row], "#dddddd", "quartiles", width=12),
            ranked.line(name, found, row + offsets, label="", width=0, marker="o", size=4),
            Line([median] * 2, [row - 0.33, row + 0.33], BLACK, "median"),
        ]
    if not any(map(len, values)):
        return None
    better = "lower" if ranked.sign > 0 else "higher"
    x = Axis.around(f"{ranked.measure}; {better} is better", *values, log=spans_decades(*values))
    chart = Chart(x, Axis("", len(names) - 0.4, -0.6, names=names), lines)
    caption = (
        "Each dot is one seed's final design, at full accuracy. Where some seeds found no feasible"
        " design, the name says how many did."
    )
    title = f"Spread over seeds{ranked.note(_MOST_ROWS)}"
    return FigureSpec(title, [chart], caption, height_in=1.5 + 0.36 * len(names))


def targets_figure(rows: Sequence[Row], places: Mapping[str, int]) -> FigureSpec | None:
    """The share of all runs that have reached their problem's target, against the budget."""
    runs: dict[str, list[Row]] = {}
    for row in rows:
        runs.setdefault(row["optimiser"], []).append(row)

    def costs(name: str, cost: str) -> Floats:
        spent = np.array([row[f"{cost}_to_target"] for row in runs[name]], float)
        return np.sort(np.maximum(spent[np.isfinite(spent)], _TICK_S))

    def share(name: str) -> float:
        return len(costs(name, "evaluations")) / len(runs[name])

    leading = sorted(runs, key=share, reverse=True)[:_MOST_LINES]
    if not share(leading[0]):
        return None
    if len(places) > _MOST_LINES:
        places = {name: k for k, name in enumerate(leading)}
    charts = []
    for cost, label in _COSTS.items():
        reached = {name: costs(name, cost) for name in leading}
        x = Axis.around(label, *reached.values(), max(row[cost] for row in rows), log=True)
        lines = []
        for name, spent in reached.items():
            shares = 100 * np.append(np.arange(len(spent) + 1), len(spent)) / len(runs[name])
            stairs = _stairs(np.concatenate([[x.start], spent, [x.end]]), shares)
            lines.append(_styled(places[name], name, *stairs))
        charts.append(Chart(x, Axis("Runs that reached their target (%)", -3, 103), lines))
    note = f" (the leading {len(leading)} of {len(runs)} optimisers)" * (len(runs) > len(leading))
    caption = (
        "Over all problems and seeds. Each problem's target stands under its comparison table."
        " A run that was skipped, failed or ended infeasible counts as a miss."
    )
    return FigureSpec(f"Targets reached{note}", charts, caption, 2, 3.7)


def front_values(run: Run, objective: Objective) -> Floats:
    """One objective at each point of a run's front."""
    return np.array([objective.worst(point[objective.metric]) for point in run.front])


def front_charts(
    run: Run, other_fronts: Sequence[tuple[Run, Line]] = (), label: str = ""
) -> Iterator[Chart]:
    """A run's front for each pair of objectives, over those of other runs in their own styles."""
    for pair in list(combinations(run.goal.objectives, 2))[:_MOST_PANELS]:
        lines = [
            replace(style, x=front_values(other, pair[0]), y=front_values(other, pair[1]))
            for other, style in other_fronts
        ]
        own = (front_values(run, each) for each in pair)
        lines.append(Line(next(own), next(own), BLUE, label, 0, marker="o", choices=True))
        x, y = (
            Axis.around(
                f"{titled(aim.metric)}, {'minimised' if aim.sign > 0 else 'maximised'}",
                *values,
                log=spans_decades(*values),
            )
            for aim, values in zip(pair, ([e.x for e in lines], [e.y for e in lines]), strict=True)
        )
        yield Chart(x, y, lines)


def front_figure(ranked: RankedRuns, run: Run, point: int) -> FigureSpec:
    """The chosen run's front with one point marked, beside the best run of each other optimiser."""
    other_fronts = []
    others = [name for name in ranked.leading if name != run.optimiser][: _MOST_LINES - 1]
    for place, name in enumerate(others, 1):
        if fronts := [each for each in ranked.runs[name] if each.front]:
            best = max(fronts, key=lambda each: ranked.results.score(each) or 0)
            label = f"{shortened(name)}, seed {best.seed}"
            other_fronts.append(
                (best, Line((), (), COLOURS[place], label, 0, (), MARKERS[place], 4, True))
            )
    label = "compromise" if point == run.compromise else f"point {point}"
    charts = []
    for chart in front_charts(run, other_fronts, f"{shortened(run.optimiser)}, seed {run.seed}"):
        x, y = chart.lines[-1].x[[point]], chart.lines[-1].y[[point]]
        ring = Line(x, y, BLACK, label, 0, marker="o", size=11, hollow=True)
        charts.append(replace(chart, lines=[*chart.lines, ring]))
    columns = min(len(charts), 2)
    height_in = 4.2 if len(charts) == 1 else 0.8 + 2.8 * math.ceil(len(charts) / columns)
    caption = "The best run of each optimiser." if other_fronts else ""
    return FigureSpec("Trade-off", charts, caption, columns, height_in)
