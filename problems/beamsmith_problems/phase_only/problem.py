"""The `phase-only-array` problem."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from beamsmith import (
    Analysis,
    Artefact,
    Batch,
    Design,
    Excitation,
    Goal,
    InputError,
    Problem,
    Projection,
    Recipe,
    Samples,
    Table,
    Task,
    Variable,
)
from beamsmith_problems._common.element_errors import (
    drive_errors,
    error_sources,
    position_errors_wl,
)
from beamsmith_problems.em._engine.pattern import (
    ElementDerivatives,
)
from beamsmith_problems.em._engine.samples import (
    as_samples,
    levels,
)
from beamsmith_problems.em.directivity import MeanPower
from beamsmith_problems.em.geometry import Complexes, Floats
from beamsmith_problems.em.lobes import power_db
from beamsmith_problems.phase_only.bases import EachElement, quantise, wrap
from beamsmith_problems.phase_only.beam import Law
from beamsmith_problems.phase_only.final import FinalPattern
from beamsmith_problems.phase_only.parameters import PhaseOnlyParameters
from beamsmith_problems.phase_only.projection import PhaseProjection

_LARGEST_JACOBIAN = 1_000_000  # entries: a judgement, past which only gradients are offered
# Which sample gives the metric, where that is not the highest.
_WORST: dict[str, Literal["max", "min", "spread"]] = {
    "gain_db": "min",
    "min_beam_gain_db": "min",
    "cone_gain_db": "min",
    "ripple_db": "spread",
}
_HARDWARE = {
    **dict.fromkeys(("geometry", "elements", "elements_per_side", "amplitudes", "phase_bits"), ""),
    **dict.fromkeys(("basis", "basis_order"), "Set it once, in the problem's params"),
    **dict.fromkeys(
        ("spacing_wl", "radius_wl"),
        'For one array over a band, use the problem array with vary = "phase" and frequencies_mhz',
    ),
}


class PhaseOnlyArray(PhaseOnlyParameters, Problem):
    """Beam shaping by phases alone: a sector, your own pattern, several beams, a cone or a taper.

    The elements are isotropic, and their amplitudes are fixed. Gains are in dB from the beam that
    the same amplitudes give when they are all in phase.
    """

    name: ClassVar[str] = "phase-only-array"
    front_points: ClassVar[int] = 40

    def variables(self) -> Sequence[Variable]:
        return [self._basis.variable(self._beam.start(), self._beam.widest_sine)]

    @cached_property
    def _built(self) -> bool:
        return False

    def optional_variables(self) -> Sequence[Variable]:
        return error_sources(len(self._aperture.amplitudes)) if self._built else ()

    def hardware_parameters(self) -> Mapping[str, str]:
        return _HARDWARE

    def goal(self) -> Goal:
        return self._beam.goal()

    def trade_off(self) -> Goal:
        return self._beam.trade_off()

    def metrics(self) -> Mapping[str, str]:
        return self._beam.metrics() | {"gain_db": "The gain on the axis."}

    def budget(self) -> int:
        return 3000  # a judgement

    def prepare(self) -> None:
        if self._aperture.planar:
            import scipy.optimize
            import scipy.special  # noqa: F401

    def _phases(self, design: Design) -> Floats:
        phases = self._basis.phases(np.asarray(design[self._basis.name], float))
        return quantise(phases, self.phase_bits) if self.phase_bits else phases

    def as_built(self, design: Design) -> tuple[Problem, Design]:
        """Each element with its own phase, which errs about the state that its shifter is in."""
        if self._built:
            return self, design
        free = {"basis": "elements", "phase_bits": None, "_basis": EachElement(), "_built": True}
        plain = self.basis == "elements" and not self.phase_bits
        parts = design if plain else {EachElement.name: wrap(self._phases(design))}
        return self.model_copy(update=free), parts

    def _drives(self, design: Design) -> Complexes:
        """The factor on each element's fixed amplitude."""
        drives = np.exp(1j * self._phases(design))
        if self._built:
            drives = drives * drive_errors(design)
            if not (drives * self._aperture.amplitudes).any():
                raise InputError("every element has failed")
        return drives

    def samples(self, design: Design, wanted: frozenset[str]) -> dict[str, Samples]:
        beam, weights = self._beam, self._aperture.shares * self._drives(design)
        sampler = beam.sampler
        if (offsets_wl := position_errors_wl(design)) is not None:
            sampler = self._aperture.displaced(sampler.points, offsets_wl)
        pattern = sampler.pattern(weights)
        found = {name: beam.samples(name, pattern) for name in beam.metrics() if name in wanted}
        if "gain_db" in wanted:
            found["gain_db"] = levels(pattern, (slice(-1, None), None, 0.0))

        def by_variable(derivatives: ElementDerivatives) -> dict[str, Floats]:
            return self._basis.chain(-(derivatives.drive * weights).imag)

        # Rounded phases move in steps, and so have no derivatives.
        chain, most_rows = (
            None if self.phase_bits else by_variable,
            _LARGEST_JACOBIAN // len(weights),
        )
        return {
            name: as_samples([each], chain, _WORST.get(name, "max"), most_rows=most_rows)
            for name, each in found.items()
        }

    def evaluate(self, x: Batch) -> dict[str, Any]:
        found: dict[str, list[float]] = {name: [] for name in self.metrics() if x.wants(name)}
        wanted = frozenset(found)
        for design in x.designs():
            for name, samples in self.samples(design, wanted).items():
                found[name].append(samples.metric)
        return found

    def recipes(self, task: Task) -> dict[str, Recipe]:
        basis = self._basis

        def recipe(law: Law) -> Recipe:
            return Recipe(
                lambda rng: {basis.name: basis.fit(law.phases(rng))},
                law.description,
                random=law.random,
                start=law.start,
            )

        laws = self._beam.laws(task.goal).items()
        return {name: recipe(law) for name, law in laws if law.smooth or self.basis == "elements"}

    def projections(self, task: Task) -> dict[str, Projection]:
        return {"phases": PhaseProjection(self._beam, self._basis, self.phase_bits, task)}

    def analyse(self, design: Design) -> Analysis:
        aperture, beam, drives = self._aperture, self._beam, self._drives(design)
        final = FinalPattern(aperture, aperture.shares * drives, position_errors_wl(design))
        metrics = {name: rows[0] for name, rows in self.evaluate(Batch.of(design)).items()}
        mean_power = MeanPower(final.positions_wl)(final.weights)
        metrics |= beam.refine(final) | {"directivity_dbi": final.peak[1] - power_db(mean_power)}
        artefacts: dict[str, Artefact] = {"pattern": beam.mark(final.cut(), final)}
        if aperture.planar:
            artefacts["map"] = final.map(beam.regions(), beam.dark_regions)
        artefacts["excitation"] = Excitation(final.positions_wl, aperture.amplitudes * drives)
        if self.phase_bits:
            artefacts["shifters"] = self._shifters(self._phases(design), 2**self.phase_bits)
        return Analysis(metrics, artefacts | beam.tables(final), beam.warnings(final))

    def _shifters(self, phases: Floats, count: int) -> Table:
        x_wl, y_wl = self._aperture.positions_wl.T
        states = np.round(wrap(phases) * count / (2 * np.pi)).astype(int) % count
        return Table(
            {"x_wl": x_wl, "y_wl": y_wl, "state": states, "phase_deg": states * 360 / count},
            title="Phase shifter settings; each state advances the phase",
        )
