"""Analysing one design again and again, each time with other random errors."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from beamsmith.common.arrays import Floats
from beamsmith.common.errors import BeamsmithError, InputError, describe_error
from beamsmith.contracts.goal import Goal, Objective
from beamsmith.contracts.problem import Problem
from beamsmith.contracts.records import Solution
from beamsmith.contracts.tolerance import Tolerance, series_name
from beamsmith.contracts.units import tolerance_of
from beamsmith.contracts.variables import Design
from beamsmith.contracts.wrapper import TRIAL_SUFFIX, analyse_all, evaluate_each
from beamsmith.formulation.errors.distributions import ErrorDistribution, Stated
from beamsmith.formulation.errors.sources import ErrorSources
from beamsmith.formulation.ties import Ties

Progress = Callable[[int, int], None]
Offsets = Mapping[str, Floats]
"""One trial's errors, by name. Any that is left out is zero."""

# The defaults are a judgement. At a yield of 90 %, the 95 % confidence interval is about ±3 points
# with 500 trials, and about ±8 with 50. The limit only refuses a typing mistake.
_TRIALS, _COSTLY_TRIALS, MOST_TRIALS = 500, 50, 1_000_000
# To show a least yield, there must be room for this many misses; fewer if trials are costly.
_MISSES, FEWEST_MISSES = 20, 3
# The sensitivity to each entry of a vector costs two analyses, so a longer vector is treated as one
# part. Its effect comes from `_TRIALS_ALONE` trials. Both numbers are judgements.
_LONGEST_SPLIT = 32
_TRIALS_ALONE = 50
# An error this much smaller than the stated one changes nothing if the model rounds the variable.
_SMALL_SHARE = 1e-5
# Trials in one call: enough to keep workers busy, and few enough to show progress.
_TRIALS_AT_ONCE = 32


def default_trials(costly: bool, min_yield: float | None = None) -> int:
    """The number of trials where the user gives none."""
    trials, misses = (_COSTLY_TRIALS, FEWEST_MISSES) if costly else (_TRIALS, _MISSES)
    return max(trials, round(misses / (1 - min_yield))) if min_yield else trials


class MonteCarlo:
    """One design under some errors. A series is a scalar metric, or a list at its worst entry."""

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        goal: Goal,
        stated: Stated,
        *,
        name: str = "the design",
        strict: bool = True,
    ) -> None:
        # A reported design holds its tied variables, and each has an error of its own.
        self.problem = problem.inner if isinstance(problem, Ties) else problem
        self._solution, self._design, self._name = solution, dict(solution.variables), name
        self._goal, self._first_error = goal, ""
        self._sources = ErrorSources(self.problem, self._design)
        self._errors = self._sources.distributions(stated, strict=strict)

    def _trial(self, offsets: Offsets) -> Design:
        return self._design | {
            each.variable.name + TRIAL_SUFFIX: each.in_trial(offsets.get(each.variable.name, 0))
            for each in self._errors
        }

    def _draws(self, errors: list[ErrorDistribution], trials: int, seed: int) -> Iterator[Offsets]:
        streams = [(each, each.generator(seed)) for each in errors]
        for _ in range(trials):
            yield {each.variable.name: each.draw(rng) for each, rng in streams}

    def pushes(self, trials: int, seed: int) -> Floats:
        """A row for each trial: how far the errors move each requirement towards its limit.

        It uses the search's fast model. The row of a trial that fails is infinite.
        """
        constraints = self._goal.constraints
        designs = [self._trial(each) for each in ({}, *self._draws(self._errors, trials, seed))]
        wanted = frozenset(each.metric for each in constraints)
        margins = np.array(
            [
                [
                    -math.inf if isinstance(row, Exception) else c.margin(row[c.metric])
                    for c in constraints
                ]
                for row in evaluate_each(self.problem, designs, wanted)
            ]
        )
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(margins[0] - margins[1:], nan=math.inf, posinf=math.inf)

    def exact_values(self) -> dict[str, Any]:
        """The variables and metrics with no error."""
        try:
            return self._design | dict(self.problem.analyse(self._trial({})).metrics)
        except InputError:
            raise
        except Exception as error:
            raise BeamsmithError(f"{self._name} fails as it is: {describe_error(error)}") from error

    def run(self, trials: int, seed: int, progress: Progress | None = None) -> Tolerance:
        """Analyse the trials at full accuracy, and find which parts matter."""
        exact, goal = self.exact_values(), self._goal
        series = {series_name(term, exact): term for term in goal.objectives + goal.constraints}
        watched = tuple(series)
        for name, value in exact.items():
            if name in self._solution.metrics and _is_real(value) and not np.ndim(value):
                series.setdefault(name, Objective(name, 1))
        nominal, parts = _read(series, exact), self._parts(trials, seed)
        done, total = 0, trials + sum(len(designs) for designs, _ in parts.values())

        def analyse(changes: Iterable[Offsets], counted: bool = True) -> Floats:
            nonlocal done
            rows, waiting = [], iter(changes)
            while designs := [self._trial(each) for each in islice(waiting, _TRIALS_AT_ONCE)]:
                for answer in analyse_all(self.problem, designs):
                    rows.append(self._row(series, answer))
                    if progress and counted:
                        progress(done := done + 1, total)
            return np.array(rows)

        values = analyse(self._draws(self._errors, trials, seed))
        failed = np.asarray(~np.isfinite(values[:, : len(watched)]).all(axis=1))
        warnings = [
            *self._model_changes(series, watched, nominal),
            *self._sources.warnings(self._errors),
            *self._small_margins(exact, dict(zip(watched, values[~failed].T, strict=False))),
            *self._trial_warnings(int(failed.sum()), trials, seed),
        ]
        effects = []
        for designs, weight in parts.values():
            moved = analyse(designs) if designs else values  # a lone long vector needs no more
            with np.errstate(invalid="ignore"):
                effects.append(np.sqrt(weight * ((moved - nominal) ** 2).sum(axis=0)))
        felt = {p.split("[")[0] for p, each in zip(parts, effects, strict=True) if (each > 0).any()}
        for error in self._errors if not self.problem.costly else ():  # a solver's files may round
            name = error.variable.name
            if name in felt and error.kind != "probability":
                small = analyse(({name: s * _SMALL_SHARE * error.size} for s in (1, -1)), False)
                if np.array_equal(small, [nominal, nominal], equal_nan=True):
                    warnings.append(
                        f"the model rounds {name}, and its errors with it, so this is not the"
                        " effect of errors in the hardware"
                    )
        return Tolerance(
            design=self._name,
            seed=seed,
            errors={each.variable.name: each.description for each in self._errors},
            requirements=goal.constraints,
            watched=watched,
            nominal=dict(zip(series, nominal.tolist(), strict=True)),
            values=dict(zip(series, values.T, strict=True)),
            failed=failed,
            parts=tuple(parts),
            effects=dict(zip(series, np.transpose(effects), strict=True)),
            warnings=tuple(warnings),
        )

    def _row(self, series: Mapping[str, Objective], answer: Any) -> Floats:
        if isinstance(answer, Exception):
            self._first_error = self._first_error or describe_error(answer)
            return np.full(len(series), np.nan)
        return _read(series, self._design | dict(answer.metrics))

    def _parts(self, trials: int, seed: int) -> dict[str, tuple[list[Offsets], float]]:
        """For each part, trials with it alone in error, and their weight in a mean square."""
        parts: dict[str, tuple[list[Offsets], float]] = {}
        for error in self._errors:
            name, count = error.variable.name, len(error.nominal)
            if count > min(_LONGEST_SPLIT, trials // 2):
                alone = min(trials, _TRIALS_ALONE) if len(self._errors) > 1 else 0
                parts[name] = list(self._draws([error], alone, seed)), 1 / (alone or trials)
                continue
            for entry, axis in enumerate(np.eye(count)):
                nodes, weight = error.nodes(entry)
                label = f"{name}[{entry + 1}]" if error.variable.size else name
                parts[label] = [{name: node * axis} for node in nodes], weight
        return parts

    def _model_changes(
        self, series: Mapping[str, Objective], watched: tuple[str, ...], nominal: Floats
    ) -> Iterator[str]:
        """Where today's model disagrees with the stored figures of the very same design."""
        stored = self._design | dict(self._solution.metrics)
        for name, was, now in zip(watched, _read(series, stored), nominal, strict=False):
            same = np.isclose(was, now, 0, tolerance_of(name, was), equal_nan=True)
            if series[name].metric in stored and not same:
                yield f"the model has changed since the run: {name} was {was:.6g}, and is {now:.6g}"

    def _small_margins(
        self, exact: Mapping[str, Any], values: Mapping[str, Floats]
    ) -> Iterator[str]:
        for each in self._goal.constraints:
            series = values[series_name(each, exact)]
            margin = each.margin(exact.get(each.metric, math.nan))
            if not margin >= -each.tolerance:
                yield f"the design misses {each} even with no error"
            elif len(series) and margin < series.std() / 4 and not each.holds(series):
                yield (
                    f"the design has almost no margin on {each}. To leave room for the errors,"
                    " set `min_yield` beside `errors` in the study"
                )

    def _trial_warnings(self, failures: int, trials: int, seed: int) -> Iterator[str]:
        for error in self._errors:
            name = error.variable.name
            if count := sum(
                error.exceeds(each[name]) for each in self._draws([error], trials, seed)
            ):
                yield (
                    f"in {count} of {trials} trials the error took {name} past what the model"
                    " allows, and it was held at that limit"
                )
        if failures:
            cause = f" The first error: {self._first_error}" if self._first_error else ""
            yield f"{failures} of {trials} trials had no result, and count as misses.{cause}"


def _is_real(value: Any) -> bool:
    return np.asarray(value).dtype.kind in "biuf"


def _read(series: Mapping[str, Objective], values: Mapping[str, Any]) -> Floats:
    return np.array([each.worst(values.get(each.metric, math.nan)) for each in series.values()])
