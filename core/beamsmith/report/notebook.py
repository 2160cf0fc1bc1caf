"""How results look in a notebook: records as short tables, and artefacts as their figures.

The package's root hands this module to `common.display`, whose methods a notebook calls.
"""

from typing import Any

from beamsmith.contracts.artefacts import Artefact, Table, Text
from beamsmith.contracts.goal import Goal
from beamsmith.contracts.records import History, Run, Solution
from beamsmith.contracts.tolerance import Tolerance
from beamsmith.contracts.verification import Verification
from beamsmith.report.figures import artefact_figures
from beamsmith.report.matplotlib_renderer import NOTEBOOK_DPI, draw, to_bytes
from beamsmith.report.parts import render, written_artefact
from beamsmith.results.collection import Results
from beamsmith.results.design_text import DesignText, start_of
from beamsmith.results.summary import best_run
from beamsmith.verification.formatting import metric_table, requirement_table, summary

# Layout choices, which keep a cell's output short.
_MOST_ROWS = 20
_MOST_SCENARIOS = 8
_HISTORY_ROWS = 8


def as_html(shown: Any) -> str | None:
    """A record's tables; None for anything that has a picture instead."""
    match shown:
        case Results():
            rows = shown.comparison()
            problems = dict.fromkeys(row["problem"] for row in rows[:_MOST_ROWS])
            best = [run for each in problems if (run := best_run(shown, each))]
            body = render("notebook.results", shown, rows[:_MOST_ROWS], len(rows), best)
        case Run(best=Solution() as design):
            start = start_of(shown, design)
            text = DesignText(shown.goal, design, _MOST_SCENARIOS, start=start, rounded=True)
            body = render("notebook.run", shown, text)
        case Run():
            body = render("notebook.run", shown, None)
        case Solution():
            text = DesignText(Goal(), shown, _MOST_SCENARIOS, rounded=True)
            body = render("notebook.solution", text)
        case Tolerance():
            body = render("notebook.tolerance", shown)
        case Verification():
            tables = [each for each in (requirement_table(shown), metric_table(shown)) if each[1]]
            body = render("verification.outcome", shown, summary(shown), tables)
        case History():
            steps = list(shown)
            body = render("notebook.history", steps[-_HISTORY_ROWS:], len(steps))
        case Table() | Text():
            body = written_artefact(shown.kind, shown, in_page=False)
        case _:
            return None
    return str(render("notebook.frame", body)) if body else None


def as_png(artefact: Artefact) -> bytes | None:
    """An artefact's first figure; None for a table or a text."""
    if isinstance(artefact, Table):
        return None
    for _, spec in artefact_figures(artefact.kind, artefact):
        return to_bytes(draw(spec), "png", NOTEBOOK_DPI)
    return None
