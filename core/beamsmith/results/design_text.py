"""A design's figures as rows of text, which the terminal and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from beamsmith.common.formula.syntax import is_formula
from beamsmith.contracts.by_scenario import ByScenario, binding_scenario, some_of, without_bindings
from beamsmith.contracts.goal import Goal, Objective, requirements_of
from beamsmith.contracts.records import Run, Solution
from beamsmith.contracts.tolerance import Tolerance
from beamsmith.contracts.units import unit_of
from beamsmith.results.band_metrics import BandMetrics, Judge
from beamsmith.results.formatting import (
    Digits,
    format_value,
    in_full,
    meaningful,
    rounded_with_unit,
    to_build,
    verdict,
    with_unit,
)
from beamsmith.results.value_text import ValueText, value_text

AS_BUILT = "as built, 5% to 95%"
BINDS = "*"
"""Marks the figure of the scenario that binds."""
_DIGITS = 5


class ValueRow(NamedTuple):
    """A variable or a metric. `text` is what a terminal prints, and `shown` what a page does."""

    name: str
    text: str
    shown: ValueText
    as_built: str
    start: ValueText | None


class RequirementRow(NamedTuple):
    """A requirement, with the scenario that binds it and the share of the builds that meet it."""

    requirement: str
    value: str
    margin: str
    verdict: str
    met: bool
    scenario: str
    as_built: str
    place: str
    start: str


def start_of(run: Run, design: Solution) -> Solution | None:
    """The starting design, if it is stored and is not this very design."""
    if run.start is None:
        return None
    before = run.start.variables
    same = all(np.array_equal(before.get(name, ()), v) for name, v in design.variables.items())
    return None if same else run.start


class DesignText:
    """One design under its goal, with at most `most` of its scenarios, and beside its `start`.

    Figures that are `rounded` have the digits that mean something; the others are for copying.
    """

    def __init__(
        self,
        goal: Goal,
        design: Solution,
        most: int | None = None,
        *,
        start: Solution | None = None,
        rounded: bool = False,
    ) -> None:
        self.goal, self.design, self.start, self._rounded = goal, design, start, rounded
        self.scenarios = ByScenario.of(design.metrics, design.artefacts)
        names = self.scenarios.names
        self.shown = some_of(names, self.scenarios.binding(goal), most) if most else names
        self._band = BandMetrics(design)
        self._digits: Digits = meaningful if rounded else _five_digits

    def variables(self) -> list[ValueRow]:
        """All but those of the scenarios that are not shown."""
        values, shown = self.design.variables, set(self.shown)
        shared, before = self.scenarios.shared(values), self.start.variables if self.start else {}
        return [
            ValueRow(
                name,
                with_unit(name, value),
                value_text(name, value, to_build),
                self._as_built(name),
                value_text(name, before[name], to_build) if name in before else None,
            )
            for name, value in values.items()
            if name in shared or name.partition(".")[0] in shown
        ]

    def starting_value(self, term: Objective) -> str:
        """What a term of the goal came to at the start; empty if that is not known."""
        before = {**self.start.variables, **self.start.metrics} if self.start else {}
        if term.metric not in before:
            return ""
        return self._with_unit(term.metric, term.worst(before[term.metric]))

    def place(self, term: Objective) -> str:
        """Where a term of the goal is worst: "in" a scenario, "at" a frequency, or nothing."""
        if scenario := binding_scenario(term, self.design.metrics):
            return f"in {scenario}"
        found = self._band.frequency_of(term.metric, term.worst(self.design[term.metric]))
        return "" if found is None else f"at {found:.8g} MHz"

    def _with_unit(self, name: str, value: Any) -> str:
        return rounded_with_unit(name, value) if self._rounded else with_unit(name, value, _DIGITS)

    def _as_built(self, variable: str) -> str:
        """Its spread; or its error, since trials keep only the variables that the goal names."""
        if (found := self.design.tolerance) is None:
            return ""
        error = found.errors.get(variable.rpartition(".")[2])
        return as_built(found, variable, self._digits) or (f"({error})" if error else "")

    def metrics(self, *, goal_first: bool = False) -> list[ValueRow]:
        """Those of the whole design, and any of one scenario that is an objective."""
        metrics = without_bindings(self.design.metrics)
        shared, aims = self.scenarios.shared(metrics), self.goal.minimise + self.goal.maximise
        ranging = {name for each in self.scenarios.own(metrics).values() for name in each}
        over_scenarios = {*ranging, *self.scenarios.columns}
        rows = [
            self._metric(name, value, not over_scenarios.isdisjoint((name, f"({name})")))
            for name, value in metrics.items()
            if name in shared or name in aims
        ]
        return sorted(rows, key=lambda row: goal_first and row.name not in self.goal.names)

    def _metric(self, name: str, value: Any, over_scenarios: bool) -> ValueRow:
        terms = [e for e in self.goal.objectives + self.goal.constraints if e.metric == name]
        digits = meaningful if self._rounded else in_full
        frequencies = None if over_scenarios else self._band.frequencies_mhz(name, value)

        judge = None if frequencies is None else self._band.judge(name, frequencies)

        def described(each: Any, terms: Sequence[Objective], judge: Judge | None) -> ValueText:
            if np.ndim(each) and over_scenarios:
                return ValueText([f"{span(name, each, digits)} {unit_of(name)}".strip()])
            same = frequencies is not None and np.shape(each) == frequencies.shape
            return value_text(name, each, digits, terms, frequencies if same else None, judge)

        shown = described(value, terms, judge)
        lines = list(shown.lines)
        if np.ndim(value) and frequencies is None and not over_scenarios:
            lines = [with_unit(name, value), *lines[1:]]  # a terminal cannot fold a list
        text = ", ".join(lines).replace(":,", ":")
        for aim in self.goal.objectives:
            if aim.metric == name and (scenario := binding_scenario(aim, self.design.metrics)):
                text = f"{text}, worst in {scenario}"
                shown = shown._replace(lines=[*shown.lines, f"worst in {scenario}"])
        before = self.start.metrics if self.start else {}
        return ValueRow(
            name,
            text,
            shown,
            as_built(self.design.tolerance, name, self._digits),
            described(before[name], terms, None) if name in before else None,
        )

    def requirements(self) -> list[RequirementRow]:
        """An equality is one row."""
        design, rows = self.design, []
        shares = design.tolerance.shares if design.tolerance else {}
        for each in requirements_of(self.goal.constraints, design):
            value, share = design[each.metric], shares.get(str(each))
            word, margin = verdict(each, value, rounded=self._rounded)
            rows.append(
                RequirementRow(
                    str(each),
                    self._with_unit(each.metric, each.worst(value)),
                    margin,
                    word,
                    each.holds(value),
                    binding_scenario(each, design.metrics) or "",
                    "" if share is None else f"met in {share:.1%}",
                    self.place(each),
                    self.starting_value(each),
                )
            )
        return rows

    def scenario_columns(self, *, every_metric: bool = True) -> list[list[str]]:
        """The table of scenarios, column by column, each with its title first.

        A figure that is the same in every scenario is left out, unless the goal names it.
        """
        scenarios = self.scenarios
        if not scenarios.names:
            return []
        places = {name: index for index, name in enumerate(scenarios.names)}
        columns = [["scenario", *self.shown]]
        for name in dict.fromkeys(name for each in scenarios.parameters for name in each):
            settings = (scenarios.parameters[places[each]].get(name) for each in self.shown)
            columns.append([name, *map(format_value, settings)])
        terms = self.goal.objectives + self.goal.constraints
        named = self.goal.names | {name.partition(".")[2] for name in self.goal.names}
        for name, values in self._figures().items():
            cells = {
                each: span(name, values[index], self._digits) for each, index in places.items()
            }
            if name not in named and not (every_metric and len(set(cells.values())) > 1):
                continue
            marked = {binding_scenario(e, scenarios.metrics) for e in terms if e.metric == name}
            columns.append([name, *(f"{BINDS} " * (e in marked) + cells[e] for e in self.shown)])
            found = self.design.tolerance
            built = [as_built(found, series_in(e, name), self._digits) for e in self.shown]
            if name in named and any(built):
                columns.append(["as built", *built])
        return columns

    def _figures(self) -> Mapping[str, Sequence[Any]]:
        """The table's columns, and each scenario's lists and texts, which it leaves out."""
        own, columns = self.scenarios.own(self.design.metrics).values(), self.scenarios.columns
        rest = dict.fromkeys(name for each in own for name in each if not name.startswith("("))
        return columns | {k: [each.get(k) for each in own] for k in rest if k not in columns}


def series_in(scenario: str, name: str) -> str:
    """The name of a metric or a formula in one scenario."""
    return f"{scenario}.({name})" if is_formula(name) else f"{scenario}.{name}"


def _five_digits(name: str, value: Any) -> str:
    return format_value(value, _DIGITS)


def span(name: str, value: Any, digits: Digits) -> str:
    """A value; of a list of numbers, its least and greatest entries."""
    entries = np.ravel(value)
    if not np.ndim(value) or not entries.size or entries.dtype.kind not in "iuf":
        return digits(name, value)
    known = entries[~np.isnan(entries)]
    ends = (digits(name, each) for each in np.sort(known)[[0, -1]]) if known.size else "-"
    return " to ".join(dict.fromkeys(ends))


def as_built(found: Tolerance | None, name: str, digits: Digits) -> str:
    """The range of a metric in nine builds out of ten; of a list, that of its worst entry."""
    if found is None:
        return ""
    parts = []
    for word in ("", "least ", "greatest "):
        if word + name in found.values:
            spread = found.spread(word + name)
            parts.append(word + span(name, [spread["p5"], spread["p95"]], digits))
    return "; ".join(parts)
