"""Which figures some results have."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from beamsmith.contracts.artefacts import Artefact, Cut
from beamsmith.contracts.by_scenario import TABLE, ByScenario, some_of
from beamsmith.contracts.goal import Goal
from beamsmith.contracts.records import Run, Solution
from beamsmith.contracts.selection import Selection, by_problem, front_index, has_design
from beamsmith.contracts.tolerance import Tolerance
from beamsmith.report import comparison_plots, frequency_plots, geometry_plots, pattern_plots
from beamsmith.report.chart import FigureSpec
from beamsmith.report.evaluation_plots import evaluation_figures
from beamsmith.report.footprint_plots import footprint_figure
from beamsmith.report.matplotlib_renderer import draw
from beamsmith.report.scenario_plots import overlay_figure, terms_figure
from beamsmith.report.tolerance_plots import tolerance_figures
from beamsmith.report.verification_plots import verification_figures
from beamsmith.report.views import Setting, Views, views
from beamsmith.results.collection import Results
from beamsmith.results.design_text import start_of
from beamsmith.results.output import file_stem
from beamsmith.results.selection import select
from beamsmith.tolerance.storage import stored_tolerances
from beamsmith.verification.storage import latest_verification

# In the order of a design review: what it does, then what it is.
_BY_KIND: dict[str, Callable[[Any], FigureSpec]] = {
    "footprint": footprint_figure,
    "map": pattern_plots.map_figure,
    "cut": pattern_plots.cut_figure,
    "sweep": frequency_plots.sweep_figure,
    "surface": geometry_plots.surface_figure,
    "outline": geometry_plots.outline_figure,
    "excitation": geometry_plots.excitation_figure,
}
# The scenarios on one pair of axes, and those with a figure of their own. Drawing choices.
_MOST_OVERLAID = 6
_MOST_APART = 3

_Figures = Callable[[str, Artefact], Iterator[tuple[str, FigureSpec]]]


def design_figures(
    goal: Goal, design: Solution, start: Solution | None = None, scenario: str | None = None
) -> Iterator[tuple[str, FigureSpec]]:
    """Every view of each artefact that can be drawn, by name, with the starting design beside it.

    Where each scenario has its own, curves are overlaid, and only a few get figures of their own.
    `scenario` names the one whose artefacts the design has under their bare names, if any.
    """
    scenarios = ByScenario.of(design.metrics, design.artefacts)
    before = _drawable(start.artefacts) if start else {}
    every = [scenarios.shared(each) for each in (_drawable(design.artefacts), before)]
    own = [scenarios.own(each) for each in (_drawable(design.artefacts), before)]
    shared_metrics, own_metrics = scenarios.shared(design.metrics), scenarios.own(design.metrics)

    def figures(name: str, artefact: Artefact) -> Iterator[tuple[str, FigureSpec]]:
        owner, _, bare = name.partition(".") if name not in every[0] else (scenario, "", name)
        now, then = (
            all_of | each.get(owner or "", {}) for all_of, each in zip(every, own, strict=True)
        )
        prefix = f"{owner}." if owner else ""
        limits = (
            replace(each, metric=each.metric.removeprefix(prefix)) for each in goal.constraints
        )
        named = frozenset(each.removeprefix(prefix) for each in goal.names)
        metrics = shared_metrics | own_metrics.get(owner or "", {})
        found = artefact_figures(bare, artefact, Setting(now, then, tuple(limits), named, metrics))
        return ((name + suffix, spec) for suffix, spec in found)

    return _in_order(goal, design, figures)


def plain_figures(goal: Goal, design: Solution) -> Iterator[tuple[str, FigureSpec]]:
    """One figure of each artefact, with no marks: these are quick enough for a whole front."""

    def figures(name: str, artefact: Artefact) -> Iterator[tuple[str, FigureSpec]]:
        if artefact.kind in _BY_KIND:
            yield name, _figure(name, artefact)

    return _in_order(goal, design, figures)


def artefact_figures(name: str, artefact: Artefact, setting: Setting | None = None) -> Views:
    """The views of one artefact, each with what its name adds to the artefact's."""
    if _is_empty(artefact):
        return
    found = views(artefact, name, setting or Setting({name: artefact}, {}))
    if found is None and artefact.kind in _BY_KIND:
        yield "", _figure(name, artefact)
    for suffix, spec in found or ():
        yield suffix, _titled(name, spec)


def _in_order(goal: Goal, design: Solution, figures: _Figures) -> Iterator[tuple[str, FigureSpec]]:
    scenarios = ByScenario.of(design.metrics, design.artefacts)
    if terms := terms_figure(goal, scenarios, design.tolerance):
        yield "scenarios", terms
    drawable = _drawable(design.artefacts)
    if scenarios.names:
        del drawable[TABLE]
    own, binding = scenarios.own(drawable), scenarios.binding(goal)
    kinds = list(_BY_KIND)
    kinds[kinds.index("sweep") : kinds.index("sweep")] = ["sphere", "table"]
    for kind in kinds:
        for name, artefact in scenarios.shared(drawable).items():
            if artefact.kind == kind:
                yield from figures(name, artefact)
        names = (name for each in own.values() for name in each if each[name].kind == kind)
        for name in dict.fromkeys(names):
            versions = {scenario: each[name] for scenario, each in own.items() if name in each}
            yield from _scenario_figures(name, versions, binding, figures)


def _scenario_figures(
    name: str, versions: Mapping[str, Artefact], binding: list[str], figures: _Figures
) -> Iterator[tuple[str, FigureSpec]]:
    """An overlay; every view of the scenario that binds; and the first view of a few more."""
    scenario, first = next(iter(versions.items()))
    if first.kind in ("cut", "sweep"):
        title = first.title.removesuffix(f", scenario {scenario}")
        title = title[:1].upper() + title[1:]
        picked = some_of(list(versions), binding, _MOST_OVERLAID)
        plain = {each: _figure(f"{each}.{name}", _mid_band(versions[each])) for each in picked}
        if _mid_band(first) is not first:
            title += " at mid-band"
        if overlay := overlay_figure(title, plain, len(versions)):
            yield name, overlay
    hint = f"One of {len(versions)}. For another: beamsmith plot --scenario NAME"
    [leader] = some_of(list(versions), binding, 1)
    apart = some_of(list(versions), binding, 1 if first.kind == "table" else _MOST_APART)
    for scenario in sorted(apart, key=lambda each: each != leader):
        for full, spec in figures(f"{scenario}.{name}", versions[scenario]):
            if f"scenario {scenario}" not in spec.title:
                spec = replace(spec, title=f"{spec.title}, scenario {scenario}")
            if full == f"{scenario}.{name}" and len(versions) > _MOST_APART:
                spec = replace(spec, caption=f"{spec.caption} {hint}".strip())
            if full == f"{scenario}.{name}" or scenario == leader:
                yield full, spec
            if full == f"{scenario}.{name}" and scenario != leader:
                break


def _mid_band(artefact: Artefact) -> Artefact:
    """Of a cut at many frequencies the middle one, since all of them would bury an overlay."""
    if not isinstance(artefact, Cut) or artefact.frequency_mhz is None:
        return artefact
    if (count := len(artefact.frequency_mhz)) <= 2:
        return artefact
    level_db = artefact.level_db[[count // 2]]
    return replace(artefact, level_db=level_db, frequency_mhz=None, labels=(), gain_dbi=None)


def _figure(name: str, artefact: Artefact) -> FigureSpec:
    return _titled(name, _BY_KIND[artefact.kind](artefact))


def _titled(name: str, spec: FigureSpec) -> FigureSpec:
    title = spec.title or name.replace("_", " ").capitalize()
    return replace(spec, title=title[:1].upper() + title[1:] if ", scenario " in title else title)


def _drawable(artefacts: Mapping[str, Artefact]) -> dict[str, Artefact]:
    return {name: each for name, each in artefacts.items() if not _is_empty(each)}


def _is_empty(artefact: Artefact) -> bool:
    return any(not np.size(getattr(artefact, f.name)) for f in fields(artefact) if not f.kw_only)


class FigureSet:
    """The figures of a selection, and the data that they share."""

    def __init__(self, chosen: Selection) -> None:
        self.chosen = chosen
        results = chosen.results
        self._places = {
            name: k for k, name in enumerate(dict.fromkeys(run.optimiser for run in results))
        }
        self.comparison: dict[str, list[dict[str, Any]]] = {}
        for row in results.comparison():
            self.comparison.setdefault(row["problem"], []).append(row)

    @cached_property
    def tolerances(self) -> dict[str, list[Tolerance]]:
        """The analyses of the selection's designs, by problem. The file may have newer ones."""
        found: dict[str, dict[str, Tolerance]] = {}
        for run in self.chosen.runs:
            points = [(f"{run.name}, point {k}", each) for k, each in enumerate(run.front)]
            for name, design in points or ([(run.name, run.best)] if run.best else []):
                if design.tolerance:
                    found.setdefault(run.problem, {})[name] = replace(design.tolerance, design=name)
        for key, each in stored_tolerances(self.chosen.results.path, self.chosen.runs):
            found.setdefault(key[0], {})[each.design] = each
        return {problem: list(each.values()) for problem, each in found.items()}

    def design_of(self, part: Selection) -> Solution:
        """The design which one problem's selection points at, with its latest analysis."""
        name, stored = replace(part, scenario=None).name, self.tolerances.get(part.problems[0], [])
        return replace(part.design, tolerance=next((e for e in stored if e.design == name), None))

    def comparison_figures(self, part: Selection) -> dict[str, FigureSpec]:
        """How the optimisers did on one problem."""
        rows = self.comparison[part.problems[0]]
        ranked = comparison_plots.RankedRuns(part.results, rows, self._places)
        specs = {
            "convergence": comparison_plots.convergence_figure(ranked),
            "spread": comparison_plots.spread_figure(ranked),
        }
        if has_design(part) and (index := front_index(part)) is not None:
            specs["front"] = comparison_plots.front_figure(ranked, part.run, index)
        return {name: spec for name, spec in specs.items() if spec} | evaluation_figures(part.runs)

    def targets_figure(self) -> FigureSpec | None:
        """How the optimisers did over several problems."""
        if len(self.chosen.problems) < 2:
            return None
        return comparison_plots.targets_figure(self.chosen.results.rows(), self._places)

    def named_figures(self) -> Iterator[tuple[str, FigureSpec]]:
        """Every figure, under a name of its own that is fit for a file."""
        taken = set()
        for stem, spec in self._figures():
            name, number = stem, 1
            while name.casefold() in taken:
                name = f"{stem}-{(number := number + 1)}"
            taken.add(name.casefold())
            yield name, spec

    def _figures(self) -> Iterator[tuple[str, FigureSpec]]:
        several = len(self.chosen.problems) > 1
        for part in by_problem(self.chosen):
            specs = list(self.comparison_figures(part).items())
            if has_design(part):
                design = self.design_of(part)
                specs += [
                    *design_figures(
                        part.run.goal, design, start_of(part.run, design), part.scenario
                    ),
                    *(tolerance_figures(design.tolerance) if design.tolerance else {}).items(),
                ]
                if check := latest_verification(part):
                    specs += verification_figures(check, design, part.run.goal)
            for name, spec in specs:
                if several:
                    label = part.problems[0]
                    titled = replace(spec, title=f"{label}: {spec.title}")
                    yield f"{file_stem(label)}-{file_stem(name)}", titled
                else:
                    yield file_stem(name), spec
        if targets := self.targets_figure():
            yield "targets", targets


class Figures(dict[str, Figure]):
    """Figures by name. A notebook shows them all."""

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for figure in self.values():
            display(figure)


def plot(
    results: Results | str | Path,
    *,
    run: str | Run | None = None,
    problem: str | None = None,
    point: int | None = None,
    scenario: str | None = None,
) -> dict[str, Figure]:
    """The report's figures, under the names that `beamsmith plot` gives their files.

    Args:
        results: the results, or their file.
        run, problem, point: which design, as on the command line; by default each problem's best.
        scenario: whose patterns to draw; by default those of a few, with the ones that bind.
    """
    figure_set = FigureSet(select(results, run, problem, point, scenario))
    return Figures((name, draw(spec)) for name, spec in figure_set.named_figures())
