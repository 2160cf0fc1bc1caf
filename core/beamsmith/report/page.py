"""The report: one HTML page that holds everything it shows."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from markupsafe import Markup

from beamsmith.common.errors import InputError
from beamsmith.contracts.artefacts import Sweep
from beamsmith.contracts.records import Run, Solution
from beamsmith.contracts.selection import Selection, StudyResults, by_problem, has_design
from beamsmith.report.chart import FigureSpec
from beamsmith.report.evaluation_plots import evaluation_figures
from beamsmith.report.explorer import explorer
from beamsmith.report.figures import FigureSet, design_figures
from beamsmith.report.frequency_plots import MATCH_METRICS
from beamsmith.report.parts import figure, quoted, render, templates, written_artefacts
from beamsmith.report.tolerance_plots import tolerance_figures
from beamsmith.report.verification_plots import verification_section
from beamsmith.results.collection import Results, load
from beamsmith.results.design_text import DesignText, start_of
from beamsmith.results.output import check_output, write_output
from beamsmith.results.selection import select
from beamsmith.results.unfinished import CAVEAT, by_goal, progress_text
from beamsmith.results.versions import version_warnings
from beamsmith.verification.storage import latest_verification

# The shares of a page, in characters, which keep it under 10 MB whatever the study.
_ANSWERS_ROOM = 2_000_000
_COMPARISONS_ROOM = 1_000_000
_DETAILS_ROOM = 4_500_000
_FRONTS_ROOM = 3_000_000
_UNFINISHED_ROOM = 1_500_000
# The most problems with figures, problems in the list, drawn points of the Pareto fronts, tolerance
# analyses and scenarios of one problem, and characters of the study. Judgements, for that end.
_MOST_ILLUSTRATED = 12
_MOST_LISTED = 2000
_MOST_POINTS_DRAWN = 500
_MOST_TOLERANCES = 4
_MOST_SCENARIOS = 200
_MOST_STUDY_CHARACTERS = 200_000
_MOST_AT_THE_TOP = 6  # two rows of pictures on a wide screen
# The entries of a folded vector: on a page of up to so many problems, and on a longer one.
_MOST_IN_FULL, _MOST_ENTRIES, _FEW_ENTRIES = 50, 256, 12


def write_report(
    results: Results | str | Path,
    output: str | Path | None = None,
    *,
    run: str | Run | None = None,
    problem: str | None = None,
    point: int | None = None,
) -> Path:
    """Write the results as one HTML page, which needs no other file and no network.

    Args:
        results: the results, or their file.
        output: the page; by default the results file's name with .html.
        run, problem, point: which design, as on the command line; by default each problem's best.
    """
    results = load(results) if isinstance(results, str | Path) else results
    name = run.name if isinstance(run, Run) else run

    def among(runs: Iterable[Run]) -> list[Run]:
        return [
            each for each in runs if problem in (None, each.problem) and name in (None, each.name)
        ]

    unfinished = among(results.unfinished)
    if unfinished and point is None and not among(results):
        chosen = Selection(results, ())
    else:
        chosen = select(results, run, problem, point)
    if output is None:
        if chosen.results.path is None:
            raise InputError("these results have no file, so name the page to write")
        output = chosen.results.path.with_suffix(".html")
    check_output(output, chosen.results)
    return write_output(output, page(chosen, unfinished))


def page(chosen: Selection, unfinished: Sequence[Run] = ()) -> str:
    """The page's HTML."""
    results, figure_set, parts = chosen.results, FigureSet(chosen), list(by_problem(chosen))
    illustrated = parts[:_MOST_ILLUSTRATED]
    fronts = sum(has_design(part) and bool(part.run.front) for part in illustrated)
    details = list(_details(figure_set, illustrated, fronts))
    pictures = [each["picture"] for each in details] + [[]] * (len(parts) - len(details))
    pictures = [[_named(each, number) for each in own] for number, own in enumerate(pictures)]
    entries = _MOST_ENTRIES if len(parts) <= _MOST_IN_FULL else _FEW_ENTRIES
    answers = _as_many_as_fit(
        (
            render("answer.card", number, part, _design_text(figure_set, part), entries, picture)
            for number, (part, picture) in enumerate(zip(parts, pictures, strict=True))
        ),
        _ANSWERS_ROOM,
        free=[sum(map(len, each)) for each in pictures],
    )
    comparisons = _as_many_as_fit(
        (_comparison(figure_set, part) for part in parts), _COMPARISONS_ROOM
    )
    targets = figure_set.targets_figure()
    return (
        templates()
        .get_template("page.html")
        .render(
            title=results.path.stem if results.path else ", ".join(chosen.problems[:3]),
            results=results,
            parts=parts,
            mixed_versions=version_warnings(results),
            missed=[e.problems[0] for e in parts if not (has_design(e) and e.design.feasible)],
            refuted=[e.problems[0] for e in parts[: len(answers)] if _is_refuted(e)],
            listed_parts=parts[:_MOST_LISTED],
            answers=answers,
            frames=_frames(parts[: len(answers)], pictures),
            unfinished=_as_many_as_fit(map(_best_so_far, by_goal(unfinished)), _UNFINISHED_ROOM),
            details=details,
            comparisons=comparisons,
            targets=figure(targets) if targets else None,
            study=results.study[:_MOST_STUDY_CHARACTERS],
            command=_command(results),
        )
    )


def _is_refuted(part: Selection) -> bool:
    check = latest_verification(part) if has_design(part) else None
    return bool(check and check.verdict == "fails")


def _named(picture: Markup, number: int) -> Markup:
    """With a name, by which the opening of the page shows it again at no cost in size."""
    return Markup(str(picture).replace("<svg ", f'<svg id="picture-{number}" ', 1))


def _frames(parts: Sequence[Selection], pictures: Sequence[Sequence[Markup]]) -> dict[int, str]:
    """The view boxes of the pictures that open the page, by problem. Misses come first."""
    frames = {
        number: found[1]
        for number, (part, own) in enumerate(zip(parts, pictures, strict=False))
        if has_design(part) and own and (found := re.search(r'viewBox="([\d. ]+)"', own[0]))
    }
    order = sorted(frames, key=lambda number: parts[number].design.feasible)
    return {number: frames[number] for number in order[:_MOST_AT_THE_TOP]}


def _as_many_as_fit(pieces: Iterable[Markup], room: int, free: Sequence[int] = ()) -> list[Markup]:
    """`free` is the part of each of the first pieces that another share has paid for."""
    kept = []
    for piece, paid in zip(pieces, chain(free, repeat(0)), strict=False):
        if (room := room - len(piece) + paid) < 0:
            break
        kept.append(piece)
    return kept


def _best_so_far(runs: list[Run]) -> Markup:
    assert runs[0].best
    text = DesignText(runs[0].goal, runs[0].best, _MOST_SCENARIOS, rounded=True)
    figures = [figure(spec) for spec in evaluation_figures(runs).values()]
    return render("unfinished.card", runs, text, progress_text(runs[0]), CAVEAT, figures)


def _design_text(figure_set: FigureSet, part: Selection) -> DesignText | None:
    if not has_design(part):
        return None
    design = replace(figure_set.design_of(part), verification=latest_verification(part))
    start = start_of(part.run, design)
    return DesignText(part.run.goal, design, _MOST_SCENARIOS, start=start, rounded=True)


def _comparison(figure_set: FigureSet, part: Selection) -> Markup:
    label, results = part.problems[0], part.results
    origin = "the study's" if label in results.targets else "the median of the feasible runs"
    point = results.reference_point(label)
    return render(
        "answer.comparison", figure_set.comparison[label], results.goal(label), origin, point
    )


def _details(
    figure_set: FigureSet, parts: list[Selection], fronts: int
) -> Iterator[dict[str, Any]]:
    """Each problem's figures, for as many problems as there is room."""
    room = _DETAILS_ROOM
    for place, part in enumerate(parts):
        specs = figure_set.comparison_figures(part)
        found: dict[str, list[Markup]] = {"picture": [], "design": [], "tolerance": [], "front": []}
        front = specs.pop("front", None)
        found["comparison"] = [figure(spec) for spec in specs.values()]
        if has_design(part):
            design = figure_set.design_of(part)
            drawn = _as_many_as_fit(map(figure, _best_first(part.run, design)), _DETAILS_ROOM // 2)
            found["picture"], found["design"] = drawn[:1], drawn[1:]
            found["design"] += written_artefacts(part.run.goal, design)
            if not drawn and not front:
                found["picture"] = found["comparison"][:1]
                del found["comparison"][:1]
            found["verification"] = verification_section(part)
        stored = figure_set.tolerances.get(part.problems[0], [])
        # A study with errors has an analysis for every run, and the chosen design's is enough.
        most = 1 if "errors" in part.runs[0].settings.get("problem", {}) else _MOST_TOLERANCES
        for each in sorted(stored, key=lambda e: e.design != part.name)[:most]:
            figures = [figure(spec) for spec in tolerance_figures(each).values()]
            found["tolerance"].append(render("answer.tolerance", each, figures))
        if front:
            share = min(_FRONTS_ROOM // fronts, room // 2)
            found["front"] = [explorer(part, share, _MOST_POINTS_DRAWN // fronts)]
            if not found["picture"]:
                found["picture"] = [figure(front)]
            elif len({line.label for line in front.legend}) > 2:  # other optimisers' fronts too
                found["comparison"].append(figure(front))
        room -= sum(len(piece) for pieces in found.values() for piece in pieces)
        if room < 0 and place:
            return
        yield found


def _best_first(run: Run, design: Solution) -> list[FigureSpec]:
    """A design's figures, led by the one to open with: its match if that is the aim, or else the
    first of the antenna itself."""
    named = list(design_figures(run.goal, design, start_of(run, design)))
    sweeps = {name for name, each in design.artefacts.items() if isinstance(each, Sweep)}
    wanted = sweeps if run.goal.objectives[0].metric in MATCH_METRICS else set()
    ranks = [(name not in wanted, name == "scenarios") for name, _ in named]
    if named:
        named.insert(0, named.pop(ranks.index(min(ranks))))
    return [spec for _, spec in named]


def _command(results: StudyResults) -> str:
    """The command that runs the stored study again, with its overrides."""
    words, given = ["beamsmith", "run", "study.toml"], results.overrides
    for name in given.get("optimisers", ()):
        words += ["--optimiser", name]
    for name, value in given.get("params", {}).items():
        words += ["--set", f"{name}={_toml(value)}"]
    for key in ("seeds", "evaluations"):
        if key in given:
            words += [f"--{key}", _toml(given[key])]
    return " ".join(map(quoted, words))


def _toml(value: Any) -> str:
    """A value on one line, as --set takes it."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(k)} = {_toml(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str) and value.isprintable() and "'" not in value:
        return f"'{value}'"  # leaves double quotes to the shell, and backslashes as they are
    return json.dumps(value, ensure_ascii=False)
