"""`beamsmith verify`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from rich.text import Text

from beamsmith.cli import printable
from beamsmith.cli.design_options import choice_options, store_option, study_options
from beamsmith.cli.display import console, print_table, say
from beamsmith.cli.options import assignments, echo_json, json_option, plugins_print_to_stderr
from beamsmith.common.errors import BeamsmithError, InputError
from beamsmith.contracts.verification import Verification
from beamsmith.verification.check import verify
from beamsmith.verification.formatting import metric_table, requirement_table, summary

_LOG_SECONDS = 10.0


@click.command("verify")
@click.option(
    "--mesh",
    type=click.Choice(["coarse", "normal", "fine"]),
    help="The pair of meshes that the second solver uses. Default: normal.",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For the whole check.")
@click.option(
    "--option",
    "options",
    multiple=True,
    metavar="OPTION=VALUE",
    help="Set an option of the problem's check; `beamsmith describe PROBLEM` lists them.",
)
@choice_options
@study_options
@store_option
@click.option(
    "--strict",
    is_flag=True,
    help="Exit with status 1 unless every requirement holds and the solvers agree.",
)
@json_option
def command(
    results: Path,
    mesh: str | None,
    time_limit: float | None,
    options: tuple[str, ...],
    run: str | None,
    problem: str | None,
    point: int | None,
    study: str | None,
    settings: tuple[str, ...],
    store: bool,
    strict: bool,
    as_json: bool,
) -> None:
    """Solve a design in RESULTS again with a second solver, and compare the two.

    Each requirement holds, fails, or is too close to tell within the check's own uncertainty. The
    report shows the outcome, with both solvers' patterns.
    """
    flags = {"mesh": mesh, "time_limit_s": time_limit}
    given = assignments(options, "--option") | {k: v for k, v in flags.items() if v is not None}
    if "solve" in given:
        raise InputError("for the model alone, use beamsmith export --format nec or openems")
    if settings and not study:
        raise InputError(
            "--set repeats the overrides of the study, so it needs --study. For an option of the"
            " check, use --option"
        )
    with plugins_print_to_stderr(), _progress() as progress:
        found = verify(
            results,
            options=given,
            run=run,
            problem=problem,
            point=point,
            study=study,
            params=assignments(settings, "--set"),
            store=store,
            progress=progress,
        )
    if as_json:
        echo_json(found.as_dict())
    else:
        _print(found)
    if strict and not found.confirmed:
        raise BeamsmithError("the second solver does not confirm the design")


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """Each step in one place on a terminal, and a line now and then in a log."""
    errors = console(stderr=True)
    if errors.is_terminal:
        with errors.status("preparing") as status:
            yield lambda step: status.update(Text(printable(step)))
        return
    due = time.monotonic()

    def log(step: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_SECONDS
            errors.print(Text(printable(step)))

    yield log


def _print(found: Verification) -> None:
    say(f"{found.design}, solved again by {found.solver} in {found.seconds:.0f} s")
    for header, rows in (metric_table(found), requirement_table(found)):
        if rows:
            say()
            print_table(header, rows, right=range(2, 6))
    say()
    for warning in found.warnings:
        say(f"warning: {warning}", "yellow")
    for sentence in summary(found):
        say(sentence, "bold")
