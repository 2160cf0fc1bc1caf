"""A run whose design is built with errors: its Monte Carlo trials, and margins for `min_yield`.

Sampling every design of a search would cost hundreds of evaluations each. So the search goes in
rounds. After each, trials of its best design show how far the errors push each requirement, and the
next round keeps that margin. The yield that is reported comes from fresh trials.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from beamsmith.common import pareto
from beamsmith.common.arrays import Floats
from beamsmith.common.errors import BeamsmithError, describe_error
from beamsmith.contracts.evaluator import Evaluator, stage_of
from beamsmith.contracts.goal import Constraint, Goal, with_constraints
from beamsmith.contracts.optimiser import Optimiser
from beamsmith.contracts.records import Solution, signed_objectives, violation
from beamsmith.formulation.errors.distributions import Stated
from beamsmith.formulation.errors.monte_carlo import FEWEST_MISSES, MonteCarlo
from beamsmith.search.controller import RunController
from beamsmith.search.final_analysis import reaches

YIELD = "yield"
"""The metric that holds the share of builds that meet every requirement."""

# Each round's share of what is left. Judgements: the first finds the region, the second the
# margins, and the others correct them. The last is left out if a design has passed with margins
# that are within `_SETTLED` of those that it needs.
_SHARES = (0.35, 0.4, 0.55, 1.0)
_SETTLED = 0.15
# The trials that set margins, as a share of the final ones. They use the search's fast model.
_MARGIN_TRIALS = 0.4
# A yield is an estimate. So the search aims this many standard errors above the least yield, and
# accepts a design that is this many above it.
_AIMED_ERRORS, _ACCEPTED_ERRORS = 1.3, 0.8
# The points of a front whose margins are measured: its ends and three between.
_FRONT_POINTS_TRIED = 5
# Past every seed that a user can give to a tolerance analysis, so that no trial is used twice.
_MARGIN_SEED = 2**63


@dataclass(frozen=True)
class Errors:
    """A study's `errors`, with its `min_yield` and its number of trials."""

    stated: Stated
    min_yield: float | None
    trials: int

    def goal(self, searched: Goal) -> Goal:
        """The goal that a run is judged by."""
        least = [Constraint(YIELD, -1, self.min_yield)] if self.min_yield else []
        return with_constraints(searched, [*searched.constraints, *least])


class YieldSearch:
    """Takes an optimiser through a run, as `RunController` does, and adds the trials."""

    def __init__(
        self,
        evaluator: Evaluator,
        optimiser: Optimiser,
        front_points: int,
        errors: Errors,
        seed: int,
        stop_at: float | None = None,
    ) -> None:
        self._stop_at = stop_at
        self._evaluator, self._optimiser, self._front_points = evaluator, optimiser, front_points
        self._errors, self._seed, self._goal = errors, seed, evaluator.goal
        self._stage = stage_of(evaluator)

    def run(self) -> dict[str, Any]:
        """The run's `progress`, and the other fields of its record."""
        if self._errors.min_yield and self._evaluator.space.size:
            fields = self._in_rounds()
        else:
            fields = self._controller(self._evaluator, self._stop_at).run()
        with self._stage.state.clock.paused():
            return fields | self._with_trials(fields)

    def _controller(self, evaluator: Evaluator, stop_at: float | None) -> RunController:
        return RunController(evaluator, self._optimiser, self._front_points, stop_at)

    def _trials_of(self, solution: Solution) -> MonteCarlo:
        problem = self._stage.model.problem
        return MonteCarlo(problem, solution, self._goal, self._errors.stated, strict=False)

    def _in_rounds(self) -> dict[str, Any]:
        evaluator, goal = self._evaluator, self._goal
        margins: Floats = np.zeros(len(goal.constraints))
        starts, settled = None, False
        measured: list[tuple[Floats, Floats]] = []
        rounds: list[tuple[tuple[float, ...], dict[str, Any]]] = []
        for number, share in enumerate(_SHARES):
            if (rounds and not evaluator.remaining) or (
                share == 1 and settled and self._stop_at is None
            ):
                break
            if not (fields := self._round(margins, share, starts, first=not rounds)):
                continue
            designs = fields.get("front") or (fields["best"],)
            with self._stage.state.clock.paused():
                room, needed, shortfall = self._measure(designs, number)
            measured.append((room, needed))
            used, margins = margins, _within_bands(goal, next_margins(*np.stack(measured, axis=1)))
            settled = not shortfall and np.allclose(used, margins, rtol=_SETTLED, atol=0)
            # Of two fronts the later is the better one, since it began from the earlier.
            value = -number if "front" in fields else signed_objectives(goal, designs)[0, 0]
            rounds.append(((violation(goal, fields["best"]), shortfall, value), fields))
            # `stop_at` may end a round on a nominal design, but the run only on one that passes.
            if (
                self._stop_at is not None
                and not shortfall
                and reaches(goal, fields["best"], self._stop_at)
            ):
                break
            starts = np.array([evaluator.space.encode(self._free(each)) for each in designs])
        fields = min(rounds, key=lambda each: each[0])[1]
        if kept := ", ".join(f"{c.metric} by {m:.3g}" for c, m in fields.pop("margins") if m > 0):
            evaluator.note(f"yield: to leave room for the errors, the search tightened {kept}")
        fields["progress"] = fields["progress"]._replace(
            evaluations=self._stage.state.used, seconds=self._stage.state.clock()
        )
        return fields

    def _free(self, solution: Solution) -> dict[str, Any]:
        return {k: v for k, v in solution.variables.items() if k in self._evaluator.space.slices}

    def _round(self, margins: Floats, share: float, starts: Any, first: bool) -> dict[str, Any]:
        """A search under these margins. Its designs are judged by the requirements themselves."""
        goal, fields = self._goal, {}
        notes = self._stage.state.notes
        known = len(notes)
        pairs = list(zip(goal.constraints, margins.tolist(), strict=True))
        tightened = [replace(each, bound=each.bound - each.sign * by) for each, by in pairs]

        def search(stage: Evaluator) -> None:
            fields.update(self._controller(stage, self._stop_at if share < 1 else None).run())

        try:
            inner = with_constraints(goal, tightened) if margins.any() else None
            self._evaluator.run(search, share=share, starts=starts, goal=inner)
        except BeamsmithError:
            if first:
                raise
        # Each round would say the same again, with figures that hold only under its margins.
        said = {_opening(note) for note in notes[:known]}
        notes[known:] = [note for note in notes[known:] if _opening(note) not in said]
        if not fields:
            return {}
        fields["best"] = self._judged(fields["best"])
        return fields | {"margins": pairs}

    def _judged(self, solution: Solution) -> Solution:
        return replace(solution, feasible=violation(self._goal, solution) == 0)

    def _measure(self, designs: tuple[Solution, ...], number: int) -> tuple[Floats, Floats, float]:
        """The margins that the designs have, those they need, and their shortfall in yield.

        Of a front, each requirement takes the point that lacks the most.
        """
        least, final = self._errors.min_yield or 0, self._errors.trials
        count = math.ceil(_MARGIN_TRIALS * final)
        error = math.sqrt(least * (1 - least)) * (count**-0.5 + final**-0.5)
        # Never closer to 100 % than a fifth of the misses allowed, which few trials could show.
        aim, accept = (
            min(least + errors * error, 1 - (1 - least) / most)
            for errors, most in ((_AIMED_ERRORS, 5), (_ACCEPTED_ERRORS, 2.5))
        )
        rooms, margins, shortfall = [], [], 0.0
        picks = np.linspace(0, len(designs) - 1, _FRONT_POINTS_TRIED).round().astype(int)
        for design in (designs[index] for index in np.unique(picks)):
            pushes = self._trials_of(design).pushes(count, _MARGIN_SEED + self._seed + number)
            room = np.array(
                [c.margin(design[c.metric]) + c.tolerance for c in self._goal.constraints]
            )
            rooms.append(room)
            margins.append(needed_margins(pushes, room, aim))
            shortfall = max(shortfall, accept - float((pushes <= room).all(axis=1).mean()))
        worst = np.argmin(np.subtract(rooms, margins), axis=0), np.arange(len(room))
        return np.array(rooms)[worst], np.array(margins)[worst], shortfall

    def _with_trials(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The designs with their yields. With `min_yield`, a front keeps those that reach it."""
        best, front = fields["best"], fields.get("front", ())
        if not (self._errors.min_yield and front):
            best = self._analysed(best, fields.get("compromise"))
            front = tuple(best if each is fields["best"] else each for each in front)
            return {"best": best, "front": front}
        tried = [self._analysed(each, None) for each in front]
        front = tuple(each for each in tried if each.feasible)
        if not front:
            best = min(tried, key=lambda each: violation(self._errors.goal(self._goal), each))
            return {"best": best, "front": (), "compromise": None}
        compromise = pareto.compromise(signed_objectives(self._goal, front))
        return {"best": front[compromise], "front": front, "compromise": compromise}

    def _analysed(self, solution: Solution, point: int | None) -> Solution:
        try:
            found = self._trials_of(solution).run(self._errors.trials, self._seed)
            share, warnings = found.yield_share, solution.warnings
        except Exception as error:  # the design itself must not be lost
            found, share = None, math.nan
            warnings = (*solution.warnings, f"the trials failed: {describe_error(error)}")
        least, trials = self._errors.min_yield, self._errors.trials
        if least and trials < (fewest := round(FEWEST_MISSES / (1 - least))):
            doubt = f"{trials} trials cannot show a yield of {least:.1%}: that takes {fewest}"
            warnings = (*warnings, doubt)
        metrics = {**solution.metrics, **({} if share is None else {YIELD: share})}
        solution = replace(solution, metrics=metrics, tolerance=found, warnings=warnings)
        return replace(solution, feasible=violation(self._errors.goal(self._goal), solution) == 0)


def _opening(note: str) -> str:
    """A note's words up to its first comma or figure."""
    return re.split(r",| [-\d]", note, maxsplit=1)[0]


def needed_margins(pushes: Floats, room: Floats, aim: float) -> Floats:
    """Each requirement's margin, so that all hold together in the share `aim` of the builds.

    `pushes` has a row for each trial: how far it moved each requirement towards its limit. `room`
    is the margin that the design has. Each margin is the mean push plus k standard deviations. k is
    that of a normal distribution, with the misses shared among the requirements that are near their
    limits (Bonferroni's bound), or more if the trials themselves show a longer tail.
    """
    pushes = pushes[np.isfinite(pushes).all(axis=1)]
    if len(pushes) < 2:
        return np.zeros(len(room))
    mean, deviation = pushes.mean(axis=0), pushes.std(axis=0, ddof=1)
    normal = NormalDist().inv_cdf
    near = (deviation > 0) & (room < mean + (normal(aim) + 1) * deviation)
    factor = normal(1 - (1 - aim) / max(near.sum(), 1))
    if near.any():
        worst = ((pushes - mean)[:, near] / deviation[near]).max(axis=1)
        factor = max(factor, float(np.quantile(worst, aim)))
    # An error that is bounded, as a uniform one is, needs no more than its largest push.
    return np.clip(mean + factor * deviation, 0, np.maximum(pushes.max(axis=0), 0) + deviation / 2)


def next_margins(rooms: Floats, needed: Floats) -> Floats:
    """The margins for the next round. The arguments have a row for each round so far.

    A design with more room often needs less, so to use the last need would swing between too much
    and too little. Once a requirement has had both, its margin is put where the line between the
    closest two rounds has just the room that it needs (regula falsi).
    """
    margins = needed[-1].copy()
    for index, (room, need) in enumerate(zip(rooms.T, needed.T, strict=True)):
        spare = np.where(np.isfinite(room), room - need, np.nan)
        short, ample = np.flatnonzero(spare < 0), np.flatnonzero(spare >= 0)
        if len(short) and len(ample):
            low, high = short[room[short].argmax()], ample[room[ample].argmin()]
            share = spare[low] / (spare[low] - spare[high])
            margins[index] = need[low] + share * (need[high] - need[low])
    return margins


def _within_bands(goal: Goal, margins: Floats) -> Floats:
    """The same margins, but none that would close a band. Its middle is then the best place."""
    limited = margins.copy()
    for index, each in enumerate(goal.constraints):
        low, high = goal.at_least(each.metric), goal.at_most(each.metric)
        if low is not None and high is not None:
            total = sum(
                m for c, m in zip(goal.constraints, margins, strict=True) if c.metric == each.metric
            )
            limited[index] *= min(1.0, 0.9 * (high - low) / total) if total else 0
    return limited
