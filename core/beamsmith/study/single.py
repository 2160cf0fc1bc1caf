"""One design of one problem, with no search."""

import shutil
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from beamsmith.common.errors import (
    BeamsmithError,
    InputError,
    describe_error,
    within,
)
from beamsmith.common.spelling import respell
from beamsmith.contracts.problem import workspace_of
from beamsmith.contracts.records import Solution
from beamsmith.contracts.variables import Stepped
from beamsmith.contracts.wrapper import complete, solver_of
from beamsmith.formulation.variables import checked_value, outside_bounds
from beamsmith.search.final_analysis import judge
from beamsmith.study import cases
from beamsmith.study.cases import ProblemCase
from beamsmith.study.reading import Study


def one_case(
    study: Study,
    params: Mapping[str, Any],
    label: str | None,
    at: Mapping[str, Any],
    option: str = "--problem",
) -> ProblemCase:
    """The study's only problem, or the one with this label, with the variables in `at` fixed.

    `option` is how the user gives the label, for the message if one is needed.
    """
    with within(study.origin):
        registry = cases.registry_of(study)
        found = {parts[0]: parts for parts in cases.problem_cases(study, registry, params)}
        if label is None and len(found) > 1:
            raise InputError(f"it has several problems; choose with {option}: {', '.join(found)}")
        if label is not None and label not in found:
            raise InputError.unknown("problem", label, found)
        label, entry, problem = found[label or next(iter(found))]
        fixed = {name: {"fixed": value} for name, value in at.items()}
        given = {k: v for k, v in entry.variables.items() if respell(k, fixed) not in fixed}
        entry = entry.model_copy(update={"variables": given | fixed})
        return cases.formulate(study, registry, label, entry, problem)


def analyse_start(case: ProblemCase) -> Solution:
    """The final analysis of the case's starting design."""
    task, problem, space = case.task, case.task.problem, case.task.space
    if declared := problem.metrics():
        cases.check_goal_names(case, list(declared))
    design = task.start
    if case.recipe:
        design = space.decode(
            space.encode(task.recipes()[case.recipe].make(np.random.default_rng(0)))
        )
    elif isinstance(case.entry.start, dict):
        for given, value in case.entry.start.items():
            name = respell(given, space.variables)
            # Exactly as given, with no trip through the unit box, unless it must land on a step.
            if name in space.slices and not isinstance(space.variables[name], Stepped):
                design[name] = checked_value(space.variables[name], value)
    try:
        analysis = problem.analyse(deepcopy(design))
    except InputError:
        raise
    except Exception as error:
        raise BeamsmithError(
            f"{case.label} failed on this design: {describe_error(error)}"
        ) from error
    if folder := workspace_of(solver_of(problem)):
        shutil.rmtree(folder, ignore_errors=True)
    if not declared:
        cases.check_goal_names(case, list(analysis.metrics))
    solution = judge(task.goal, complete(problem, design), analysis)
    notes = [
        f"{variable.name} is outside the problem's own bounds"
        for variable in problem.variables()
        if outside_bounds(variable, design[variable.name])
    ]
    return replace(solution, warnings=(*solution.warnings, *notes))
