"""`beamsmith show`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from beamsmith.cli.design_display import print_solution
from beamsmith.cli.display import fits, print_table, say
from beamsmith.cli.options import echo_json, json_option
from beamsmith.contracts.by_scenario import binding_scenario
from beamsmith.contracts.records import Run, Solution, solution_summary
from beamsmith.formulation.errors.yield_search import YIELD
from beamsmith.results.collection import Results, load
from beamsmith.results.design_text import DesignText, start_of
from beamsmith.results.formatting import format_value, with_unit
from beamsmith.results.summary import best_run, results_summary
from beamsmith.results.unfinished import CAVEAT, by_goal, progress_text
from beamsmith.results.versions import version_warnings

_FRONT_ROWS = 15
_SCENARIO_ROWS = 12


@click.command("show")
@click.argument("results", type=click.Path(path_type=Path))
@click.option(
    "--run",
    "name",
    metavar="PROBLEM/OPTIMISER/SEED",
    help="Show this run alone, with every scenario.",
)
@json_option
def command(results: Path, name: str | None, as_json: bool) -> None:
    """Compare the optimisers in a results file, and give the best design on each problem.

    It also works on a study that is still running, or was cut short.
    """
    loaded = load(results)
    if name is None:
        if as_json:
            echo_json(results_summary(loaded))
        else:
            print_results(loaded, every_metric=True)
        return
    stored = next((run for run in loaded if run.name == name), None)
    so_far = next((run for run in loaded.unfinished if run.name == name), None)
    run = so_far if so_far and not (stored and stored.status == "done") else loaded[name]
    reason = stored.reason if stored else run.reason  # such as the outage that stopped it
    if as_json:
        design = solution_summary(run.goal, run.best) if run.best else {}
        front = [solution_summary(run.goal, each, brief=True) for each in run.front]
        echo_json({"run": name, "status": run.status, "reason": reason, **design, "front": front})
    elif run is so_far:
        _print_unfinished([run], every_metric=True)
        if stored:
            say(f"Its last attempt failed: {reason}", "yellow")
    else:
        _print_run("Run", run, every_metric=True, most_scenarios=None)


def print_results(results: Results, *, every_metric: bool) -> None:
    """Print the comparison and the best design of each problem."""
    if not len(results):
        say("No run has finished yet.")
    rows: dict[str, list[dict[str, Any]]] = {}
    for row in results.comparison():
        rows.setdefault(row["problem"], []).append(row)
    for problem in results.problems:
        say(f"{problem}: {results.goal(problem)}", "bold")
        run = best_run(results, problem)
        if run and sum(row["runs"] for row in rows[problem]) == 1:
            _print_only_run(results, run, rows[problem][0])
        else:
            _print_comparison(results, rows[problem])
        if run:
            say()
            _print_run("Best", run, every_metric=every_metric, most_scenarios=_SCENARIO_ROWS)
        say()
    for runs in by_goal(results.unfinished):
        _print_unfinished(runs, every_metric=every_metric)
        say()
    for warning in version_warnings(results):
        say(f"warning: {warning}", "yellow")


def _print_unfinished(runs: list[Run], *, every_metric: bool) -> None:
    say(f"{runs[0].problem}, unfinished: {runs[0].goal}", "bold")
    for run in runs:
        say(f"{run.name}: {progress_text(run)}")
    say()
    _print_run("Best so far", runs[0], every_metric=every_metric, most_scenarios=_SCENARIO_ROWS)
    say(CAVEAT, "dim")


def _print_only_run(results: Results, run: Run, row: dict[str, Any]) -> None:
    """What the comparison would say, of a run that has nothing to be compared with."""
    say(f"The search: {run.evaluations} evaluations in {run.seconds:.2f} s{_untimed([run])}.")
    measure = row["measure"]
    if run.front:
        say(f"The front's {measure}: {format_value(row['best'], 5)}.")
    if run.problem in results.targets:
        spent = row["evaluations_to_target"]
        outcome = "not reached" if spent is None else f"reached after {spent:.0f} evaluations"
        say(f"The study's target, {with_unit(measure, row['target'], 5)}: {outcome}.")
    _print_reference_point(results, run.problem)


def _untimed(runs: Iterable[Run]) -> str:
    """A run's clock stops during its trials, which may well take longer than its search."""
    tried = any(run.best and run.best.tolerance for run in runs)
    return ", not counting the Monte Carlo trials" * tried


def _print_reference_point(results: Results, problem: str) -> None:
    if point := results.reference_point(problem):
        origin = "the goal's" if results.goal(problem).reference_point else "derived from all runs"
        values = ", ".join(f"{name} = {format_value(value, 4)}" for name, value in point.items())
        say(f"Reference point ({origin}): {values}.", "dim")


def _print_comparison(results: Results, rows: list[dict[str, Any]]) -> None:
    ran = [row for row in rows if row["rank"]]
    problem, measure, target = rows[0]["problem"], rows[0]["measure"], rows[0]["target"]
    if ran:
        header = ("", "optimiser", "best", "median", "quartiles", "feasible", "spent", "to target")
        lines = [[*header, "vs leader"], *map(_cells, ran)]
        if fits(lines):
            print_table(lines[0], lines[1:], right=(0, 2, 3, 5))
        else:  # two tables read better than one with its numbers broken over lines
            print_table(lines[0][:6], [line[:6] for line in lines[1:]], right=(0, 2, 3, 5))
            say()
            costs = [line[:2] + line[6:] for line in lines]
            print_table(costs[0], costs[1:], right=(0,))
    if ran and target is not None:
        origin = "the study's" if problem in results.targets else "the median of the feasible runs"
        say(f"Values are {measure}. Target {with_unit(measure, target, 5)}: {origin}.", "dim")
    if ran:
        untimed = _untimed(run for run in results if run.problem == problem)
        say(f"Costs are medians, in evaluations and seconds{untimed}.", "dim")
    _print_reference_point(results, problem)
    if any(row["versus_leader"] == "too few seeds" for row in ran):
        say("There are too few seeds to tell these optimisers apart: add some with --seeds.", "dim")
    for row in rows:
        for status, style in (("failed", "red"), ("skipped", "yellow")):
            if row[status]:
                say(
                    f"{row['optimiser']}: {row[status]} of {row['runs']} {status}: {row['reason']}",
                    style,
                )


def _cells(row: dict[str, Any]) -> list[str]:
    def cost(evaluations: float | None, seconds: float | None) -> str:
        return "-" if evaluations is None else f"{evaluations:.0f}, {seconds:.2f} s"

    count = row["runs"] - row["skipped"]
    p_value = "" if row["p_value"] is None else f" (p = {row['p_value']:.2g})"
    return [
        str(row["rank"]),
        row["optimiser"],
        format_value(row["best"], 5),
        format_value(row["median"], 5),
        f"{format_value(row['lower_quartile'], 4)} to {format_value(row['upper_quartile'], 4)}"
        if count > 1
        else "",
        f"{round(row['feasible_share'] * count)}/{count}",
        cost(row["evaluations"], row["seconds"]),
        cost(row["evaluations_to_target"], row["seconds_to_target"]),
        row["versus_leader"] + p_value,
    ]


def _print_run(title: str, run: Run, *, every_metric: bool, most_scenarios: int | None) -> None:
    if run.best is None:
        say(f"{title}: {run.name} {run.status}: {run.reason}", "bold red")
        return
    state = "" if run.feasible else ", which is INFEASIBLE"
    front = f", the compromise among {len(run.front)} points" if run.front else ""
    say(f"{title}: {run.name}{front}{state}", "bold" if run.feasible else "bold red")
    print_solution(run.goal, run.best, every_metric=every_metric, most_scenarios=most_scenarios)
    text = DesignText(run.goal, run.best, start=start_of(run, run.best))
    if before := [
        f"{e.metric} = {v}" for e in run.goal.objectives if (v := text.starting_value(e))
    ]:
        state = "feasible" if text.start and text.start.feasible else "infeasible"
        say(f"start: {', '.join(before)}" + f", {state}" * bool(run.goal.constraints), "dim")
    for warning in run.warnings:
        say(f"warning: {warning}", "yellow")
    for name, value in run.figures.items():
        say(f"method: {name} = {with_unit(name, value)}", "dim")
    for note in run.notes if every_metric else run.notes[:1]:
        say(f"method: {note}", "dim")
    if run.front and every_metric:
        _print_front(run)


def _print_front(run: Run) -> None:
    last = len(run.front) - 1
    picked = {round(last * step / (_FRONT_ROWS - 1)) for step in range(_FRONT_ROWS)}
    objectives, with_yield = run.goal.objectives, all(YIELD in each.metrics for each in run.front)

    def cells(point: Solution) -> Iterator[str]:
        for aim in objectives:
            scenario = binding_scenario(aim, point.metrics)
            yield format_value(aim.worst(point[aim.metric]), 5) + f" in {scenario}" * bool(scenario)
        if with_yield:
            yield f"{point[YIELD]:.1%}"

    rows = [
        (str(index), *cells(run.front[index]), "compromise" if index == run.compromise else "")
        for index in sorted(picked | {run.compromise or 0})
    ]
    header = ("point", *(each.metric for each in objectives), *[YIELD] * with_yield, "")
    say()
    print_table(header, rows, range(len(header) - 1))
