"""The part of `describe` that covers formulas, ties, scenarios and errors."""

from typing import Any

from beamsmith.cli.display import print_names, print_section, say
from beamsmith.common.spelling import respell
from beamsmith.contracts.units import unit_of
from beamsmith.contracts.variables import Integer, Real, Variable
from beamsmith.contracts.wrapper import base_of, complete
from beamsmith.formulation.errors.distributions import is_event
from beamsmith.formulation.errors.sources import ErrorSources
from beamsmith.formulation.variables import tie_of
from beamsmith.results.formatting import format_value
from beamsmith.study.cases import ProblemCase
from beamsmith.study.settings import to_setting

_SCENARIO_ROWS = 20


def job_facts(case: ProblemCase) -> dict[str, Any]:
    """What the study states, and what it could state."""
    task, entry, errors = case.task, case.entry, case.errors
    try:
        sources = ErrorSources(task.problem, task.start)
    except Exception:  # `check` says what is wrong with the problem as built
        sources = None
    stated = sources.distributions(errors.stated, strict=False) if sources and errors else []
    start = complete(task.problem, task.start)
    return {
        "ties": {
            name: {"equals": text, "start": start.get(respell(name, start))}
            for name, setting in entry.variables.items()
            if (text := tie_of(name, setting))
        },
        "formulas": dict(entry.define),
        "scenarios": [
            {
                "scenario": each.name,
                "parameters": to_setting({**each.params, **each.values}),
                "require": list(each.require),
            }
            for each in case.scenarios
        ],
        "per_scenario": list(entry.per_scenario),
        "hardware_parameters": dict(base_of(task.problem).hardware_parameters()),
        "error_sources": {
            name: {
                "takes": kinds,
                "size": each.size,
                "unit": unit_of(name),
                "description": each.description,
            }
            for name, each in (sources.known if sources else {}).items()
            if (kinds := _kinds_of_error(each))
        },
        "errors": {each.variable.name: each.description for each in stated},
        "min_yield": errors and errors.min_yield,
        "trials": errors and errors.trials,
    }


def _kinds_of_error(variable: Variable) -> list[str]:
    if is_event(variable):
        return ["probability"]
    continuous = isinstance(variable, Real) and not isinstance(variable, Integer)
    return ["sigma", "uniform"] if continuous else []


def print_job(facts: dict[str, Any]) -> None:
    """Print those facts."""
    ties = [
        (k, each["equals"], format_value(each["start"], 4)) for k, each in facts["ties"].items()
    ]
    print_section(("tied variable", "equals", "start"), ties)
    print_section(("formula", "equals"), list(facts["formulas"].items()))
    _print_scenarios(facts["scenarios"])
    if facts["per_scenario"]:
        say(f"Each scenario sets for itself: {', '.join(facts['per_scenario'])}")
    by_advice: dict[str, list[str]] = {}
    for name, advice in facts["hardware_parameters"].items():
        if name in facts["parameters"]:  # a problem may also name a property that follows from them
            by_advice.setdefault(advice, []).append(name)
    if names := by_advice.pop("", []):
        say()
        print_names("These parameters are hardware, which no scenario may change", names)
    rows = [("\n".join(names), advice) for advice, names in sorted(by_advice.items())]
    print_section(("hardware: no scenario may change", "what to do instead"), rows)
    _print_errors(facts)


def _print_errors(facts: dict[str, Any]) -> None:
    sources, stated = facts["error_sources"], facts["errors"]
    parameters = [name for name in sources if name in facts["parameters"] and name not in stated]
    rows = [
        (
            name + (f" x {each['size']}" if each["size"] else ""),
            stated.get(name, ""),
            each["description"] + " It takes a probability." * ("probability" in each["takes"]),
        )
        for name, each in sources.items()
        if name not in parameters
    ]
    print_section(("can have an error", "in this study" * bool(stated), ""), rows)
    if parameters:
        say()
        print_names("These numeric parameters also accept an error", parameters)
        say(
            "Give one only to a physical quantity, such as a dimension. An error in a target or in"
            " a setting of the analysis changes the question, and not the antenna.",
            "dim",
        )
    if stated:
        least = f" The yield must be at least {facts['min_yield']}." * bool(facts["min_yield"])
        say(f"Each run's design gets {facts['trials']} trials.{least}")


def _print_scenarios(scenarios: list[dict[str, Any]]) -> None:
    def setting(value: Any) -> str:
        return format_value(value.get("file", value) if isinstance(value, dict) else value)

    rows = [
        (
            each["scenario"],
            ", ".join(f"{name} = {setting(value)}" for name, value in each["parameters"].items()),
            ", ".join(each["require"]),
        )
        for each in scenarios
    ]
    if len(rows) > _SCENARIO_ROWS:
        left_out = ("...", f"{len(rows)} scenarios in all: --json lists them", "")
        rows = [*rows[: _SCENARIO_ROWS - 2], left_out, rows[-1]]
    print_section(("scenario", "sets", "requires" * any(row[2] for row in rows)), rows)
