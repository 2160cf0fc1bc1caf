"""The outcome of a check by a second solver, and what it says of each requirement."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from beamsmith.common.display import ShownAsTable
from beamsmith.common.plain import plain
from beamsmith.common.spelling import either_spelling
from beamsmith.contracts.artefacts import Artefact
from beamsmith.contracts.goal import Constraint, Goal, requirements_of

Verdict = Literal["fails", "too close to tell", "not checked", "holds"]
_WORST_FIRST: tuple[Verdict, ...] = ("fails", "too close to tell", "not checked", "holds")


class CheckedRequirement(NamedTuple):
    """A requirement on the second solver's figures. The numbers are NaN if it is not checked."""

    requirement: str
    verdict: Verdict
    value: float
    margin: float
    uncertainty: float
    own_value: float
    """What the problem's own solver gave."""
    metric: str
    scenario: str | None
    """Where it is worst, if it ranges over several."""


@either_spelling
@dataclass(frozen=True, eq=False, kw_only=True)
class Verification(ShownAsTable):
    """One stored design, solved again by a second solver.

    Attributes:
        design: the run's name, and the point's number on a front.
        solver: the second solver's name.
        options: those of the check.
        own_options: those of `options` that are the problem's own, and not at their defaults.
            They may describe another antenna than the run's.
        metrics: the second solver's, with the study's formulas and scenarios.
        own_metrics: the stored ones of the problem's own solver, and the design's variables.
        uncertainty: of each of `metrics`, in its shape.
        allowed: for each of `metrics`, the greatest difference that still counts as agreement.
        goal: the run's, with any further limits of the problem's own.
        binding: for each requirement that ranges over scenarios, the one in which it is worst.
        artefacts: the second solver's patterns and its model.
    """

    design: str
    solver: str
    options: Mapping[str, Any]
    metrics: Mapping[str, Any]
    own_metrics: Mapping[str, Any] = field(repr=False)
    uncertainty: Mapping[str, Any] = field(repr=False)
    allowed: Mapping[str, Any] = field(repr=False)
    goal: Goal
    own_options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    binding: Mapping[str, str] = field(default_factory=dict, repr=False)
    artefacts: Mapping[str, Artefact] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0

    @cached_property
    def requirements(self) -> list[CheckedRequirement]:
        """Each requirement of the run, judged on the second solver's figures."""
        values = dict.fromkeys(self.goal.names, np.nan) | dict(self.metrics)
        shown = requirements_of(self.goal.constraints, values)
        return [self._checked(each, values[each.metric]) for each in shown]

    def _checked(self, constraint: Constraint, values: Any) -> CheckedRequirement:
        margins = np.ravel(constraint.sign * (constraint.bound - np.asarray(values, float)))
        doubts = np.resize(self.uncertainty.get(constraint.metric, 0.0), margins.shape)
        slack, verdict = margins + constraint.tolerance, _WORST_FIRST[1]
        if (slack + doubts < 0).any():
            verdict = "fails"
        elif np.isnan(margins).any():
            verdict = "not checked"
        elif (slack - doubts >= 0).all():
            verdict = "holds"
        worst = int(margins.argmin())
        return CheckedRequirement(
            str(constraint),
            verdict,
            constraint.worst(values),
            float(margins[worst]),
            np.nan if np.isnan(margins[worst]) else float(doubts[worst]),
            constraint.worst(self.own_metrics.get(constraint.metric, np.nan)),
            constraint.metric,
            self.binding.get(str(constraint)),
        )

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict on any requirement; None if the run has no requirement."""
        found = {each.verdict for each in self.requirements}
        return next((each for each in _WORST_FIRST if each in found), None)

    @property
    def feasible(self) -> bool:
        """Whether the second solver's figures, taken as exact, meet every requirement.

        Where it gives no figure, the stored one counts.
        """
        values = dict.fromkeys(self.goal.names, np.nan) | {**self.own_metrics, **self.metrics}
        return self.goal.met_by(values)

    def difference(self, name: str) -> Any:
        """The second solver's value less the stored one; None unless both give this metric."""
        if name not in self.metrics or name not in self.own_metrics:
            return None
        second, own = np.asarray(self.metrics[name]), np.asarray(self.own_metrics[name])
        if second.shape != own.shape or not {second.dtype.kind, own.dtype.kind} <= set("iuf"):
            return None
        with np.errstate(invalid="ignore"):
            return np.where(second == own, 0.0, second - own)

    @cached_property
    def disagreements(self) -> list[str]:
        """The metrics on which the two solvers differ by more than is allowed."""
        gaps = {name: self.difference(name) for name in self.allowed}
        return [
            name
            for name, gap in gaps.items()
            if gap is not None and (np.abs(gap) > self.allowed[name]).any()
        ]

    @property
    def agrees(self) -> bool:
        """Whether the two solvers agree on every metric that both give."""
        return not self.disagreements

    @property
    def compared(self) -> list[str]:
        """The metrics that both solvers give."""
        return [name for name in self.allowed if self.difference(name) is not None]

    @property
    def confirmed(self) -> bool:
        """Whether every requirement holds, and the solvers were compared and agree."""
        return self.verdict in ("holds", None) and bool(self.compared) and self.agrees

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `beamsmith verify --json` prints it."""
        return plain(
            {
                "design": self.design,
                "solver": self.solver,
                "metrics": self.metrics,
                "confirmed": self.confirmed,
                "feasible": self.feasible,
                "verdict": self.verdict,
                "requirements": [each._asdict() for each in self.requirements],
                "agrees": self.agrees,
                "disagreements": self.disagreements,
                "uncertainty": self.uncertainty,
                "own_metrics": {k: v for k, v in self.own_metrics.items() if k in self.metrics},
                "options": self.options,
                "warnings": self.warnings,
                "seconds": self.seconds,
            }
        )
