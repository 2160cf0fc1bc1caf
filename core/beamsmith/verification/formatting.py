"""A check by a second solver as the text and tables that the terminal and the report share."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from beamsmith.contracts.units import unit_of
from beamsmith.contracts.verification import Verification
from beamsmith.results.formatting import format_value

Rows = tuple[list[str], list[list[str]]]

# A longer list shows only its entry with the greatest difference, and a longer table only those
# metrics of single scenarios on which the solvers differ. The JSON holds everything.
_MOST_ENTRIES = 6
_MOST_METRICS = 40
_MOST_NAMED = 4
_OF_A_SCENARIO = re.compile(r"\w+\.[^\d]")


def summary(found: Verification) -> list[str]:
    """A sentence on the requirements, and one on how well the solvers agree."""
    groups: dict[str, list[str]] = {}
    for each in found.requirements:
        groups.setdefault(each.verdict, []).append(each.requirement)
    parts = [
        f"{words} {_named(groups[verdict])}"
        for verdict, words in (
            ("fails", "the design FAILS"),
            ("too close to tell", "it is too close to tell for"),
            ("not checked", "there is no figure for"),
        )
        if verdict in groups
    ]
    if "holds" in groups:
        parts.append("the other requirements hold" if parts else "every requirement holds")
    options = ", ".join(f"{name} = {value}" for name, value in found.own_options.items())
    solver = f"{found.solver} with {options}" if options else found.solver
    first = f"In {solver}, {'; '.join(parts)}."
    if not parts:
        first = f"The run has no requirement to judge in {solver}."
    if found.disagreements:
        return [first, f"The solvers DISAGREE on {_named(found.disagreements)}."]
    if not (shared := len(found.compared)):
        return [first, "The solvers give no metric in common."]
    return [first, f"The solvers agree on the {shared} metric(s) that both give."]


def _named(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def requirement_table(found: Verification) -> Rows:
    """Each requirement in both solvers, with its margin in the second."""
    placed = any(each.scenario for each in found.requirements)
    header = ["requirement", "verdict", "stored", "second solver", "margin", "uncertainty"]
    rows = [
        [
            each.requirement,
            "FAILS" if each.verdict == "fails" else each.verdict,
            format_value(each.own_value, 5),
            format_value(each.value, 5),
            format_value(each.margin, 3),
            _doubt(each.uncertainty),
            *[each.scenario or ""] * placed,
        ]
        for each in found.requirements
    ]
    return [*header, *["worst in"] * placed], rows


def metric_table(found: Verification) -> Rows:
    """Both solvers' figures, side by side."""
    names = list(found.allowed)
    if len(names) > _MOST_METRICS:
        differing = found.disagreements[:_MOST_METRICS]
        names = [name for name in names if name in differing or not _OF_A_SCENARIO.match(name)]
    header = ["metric", "unit", "stored", "second solver", "uncertainty", "difference", ""]
    return header, [row for name in names for row in _metric_rows(found, name)]


def _metric_rows(found: Verification, name: str) -> Iterator[list[str]]:
    second, difference = np.ravel(found.metrics[name]), found.difference(name)
    blank = np.full(len(second), np.nan)
    own = blank if difference is None else np.ravel(found.own_metrics[name])
    gaps = blank if difference is None else np.ravel(difference)
    doubts, allowed = np.ravel(found.uncertainty[name]), np.ravel(found.allowed[name])
    entries: Any = range(len(second))
    if len(second) > _MOST_ENTRIES:
        excess = second if difference is None else np.abs(gaps) - allowed
        entries = [np.nan_to_num(excess, nan=-np.inf).argmax()]
    for k in entries:
        yield [
            f"{name}[{k + 1}]" if np.ndim(found.metrics[name]) else name,
            unit_of(name),
            format_value(own[k], 5),
            format_value(second[k], 5),
            _doubt(doubts[k]),
            "-" if np.isnan(gaps[k]) else f"{gaps[k]:+.3g}" if gaps[k] else "0",
            "DIFFERS" if abs(gaps[k]) > allowed[k] else "",
        ]


def _doubt(size: float) -> str:
    return f"±{float(f'{size:.2g}'):g}" if size > 0 else "-"
