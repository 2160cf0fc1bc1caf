"""Beams that ask for gain in listed directions: several pencil beams, or a cone."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamsmith import Artefact, Cut, Goal, Table
from beamsmith_problems.em._engine.directions import circle, outline
from beamsmith_problems.em._engine.pattern import IsotropicSampler, SampledPattern
from beamsmith_problems.em._engine.samples import (
    MetricSamples,
    levels,
    of_field,
)
from beamsmith_problems.em.geometry import Complexes, Floats
from beamsmith_problems.em.lobes import power_db
from beamsmith_problems.phase_only import laws
from beamsmith_problems.phase_only.beam import Beam, Law, widened_rings
from beamsmith_problems.phase_only.final import FinalPattern

_AZIMUTHS = 360  # a judgement: one to a degree


@dataclass(frozen=True, eq=False)
class DirectedBeam(Beam):
    """The weakest of several directions counts, each against the level asked of it."""

    @property
    @abstractmethod
    def directions(self) -> Floats:
        """The directions, as (u, v)."""

    @property
    @abstractmethod
    def shares(self) -> Floats:
        """The field asked of each, the largest being 1."""

    @cached_property
    def sampler(self) -> IsotropicSampler:
        return self.aperture.sampler([self.directions], grid=False)

    @property
    def widest_sine(self) -> float:
        return float(np.hypot(*self.directions.T).max())

    def samples(self, metric: str, pattern: SampledPattern) -> MetricSamples:
        return levels(pattern, (slice(-1), None, -power_db(self.shares**2)))

    def project(self, field: Complexes, memory: dict[str, Any]) -> Complexes:
        # As in the solved law: each direction keeps its phase, and the weak ones gain weight.
        reached = np.maximum(np.abs(field[:-1]), 1e-12) / self.shares
        # The exponent damps the step. It is a judgement.
        sizes = memory.get("sizes", self.shares) * (reached.mean() / reached) ** 0.3
        memory["sizes"] = sizes / sizes.max()
        return np.r_[memory["sizes"] * np.exp(1j * np.angle(field[:-1])), 0]

    def _floor_db(self) -> float:
        """A gain that even phases drawn at random come near."""
        return float(np.floor(power_db(np.sum(self.aperture.shares**2))))


@dataclass(frozen=True, eq=False)
class Multibeam(DirectedBeam):
    """Several pencil beams at once."""

    beams_uv: Floats
    levels_db: Floats

    @property
    def directions(self) -> Floats:
        return self.beams_uv

    @cached_property
    def shares(self) -> Floats:
        return 10 ** ((self.levels_db - self.levels_db.max()) / 20)

    def metrics(self) -> dict[str, str]:
        return {
            "min_beam_gain_db": "The weakest beam's gain, once its wanted level is allowed for.",
            "efficiency": "The sum of the beams' powers: at most 1 for beams that do not overlap.",
        }

    def samples(self, metric: str, pattern: SampledPattern) -> MetricSamples:
        if metric == "efficiency":
            total = float(pattern.power[:-1].sum())
            return of_field(pattern, total, lambda: np.r_[2 * pattern.field[0][:-1], 0])
        return super().samples(metric, pattern)

    def goal(self) -> Goal:
        return Goal(maximise="min_beam_gain_db")

    def trade_off(self) -> Goal:
        names = ["min_beam_gain_db", "efficiency"]
        return Goal(maximise=names, reference_point=[self._floor_db(), 0.0])

    def _superposed(self, turns: Floats) -> Floats:
        drives = self.shares * np.exp(2j * np.pi * turns)
        return laws.superposed(self.aperture.positions_wl, self.beams_uv, drives)

    def start(self) -> Floats:
        # Phases that grow as the square of the beam's number keep the sum's size even.
        count = len(self.shares)
        return self._superposed(np.arange(count) ** 2 / (2 * count))

    def restart(self, rng: np.random.Generator) -> Floats:
        return self._superposed(rng.random(len(self.shares)))

    def laws(self, goal: Goal) -> dict[str, Law]:
        positions_wl, amplitudes = self.aperture.positions_wl, self.aperture.amplitudes
        beams = self.beams_uv, self.shares
        return {
            # The law has one answer, so its solver's starts do not follow the run's seed.
            "multibeam": Law(
                lambda _: laws.multibeam(
                    positions_wl, amplitudes, *beams, np.random.default_rng(0)
                ),
                "The phase of a sum of steering vectors, with their sizes and phases solved.",
                start=True,
            ),
            "superposed": Law(
                lambda _: self._superposed(np.zeros(len(self.shares))),
                "The same sum with nothing solved, which is poor for evenly spaced beams.",
            ),
            "random-subarrays": Law(
                lambda rng: laws.random_subarrays(positions_wl, *beams, rng),
                "Each element steers to one beam, drawn at random.",
                random=True,
            ),
        }

    def refine(self, final: FinalPattern) -> dict[str, Any]:
        return {"beam_gains_db": power_db(final.power(self.beams_uv))}

    def mark(self, cut: Cut, final: FinalPattern) -> Cut:
        if self.aperture.planar:
            return cut
        # What each beam would have if all the power reached the beams.
        ideal_db = power_db(self.shares**2 / np.sum(self.shares**2))
        apart = np.abs(np.sin(np.radians(cut.angle_deg))[:, None] - self.beams_uv[:, 0])
        near = apart.min(axis=1) <= self.aperture.beam_width / 2
        return replace(cut, target_db=np.where(near, ideal_db[apart.argmin(axis=1)], np.nan))

    def regions(self) -> dict[str, Floats]:
        spot = np.vstack([outline(self.aperture.beam_width)[::6], [np.nan, np.nan]])
        return {"beams": np.concatenate([spot + centre for centre in self.beams_uv])[:-1]}

    def tables(self, final: FinalPattern) -> dict[str, Artefact]:
        u, v = self.beams_uv.T
        gains_db = self.refine(final)["beam_gains_db"]
        columns = {"u": u, "v": v, "wanted_level_db": self.levels_db, "gain_db": gains_db}
        return {"beams": Table(columns, title="Beams")}

    def warnings(self, final: FinalPattern) -> list[str]:
        found = super().warnings(final)
        apart = np.linalg.norm(self.beams_uv[:, None] - self.beams_uv, axis=-1)
        if np.count_nonzero(apart < 0.999 * self.aperture.beam_width) > len(apart):
            found.append(
                f"some beams are under a beam width ({self.aperture.beam_width:.3g} in u) apart:"
                " they merge, and `efficiency` counts their power twice"
            )
        return found


@dataclass(frozen=True, eq=False)
class Conical(DirectedBeam):
    """Even gain all round a cone about the axis."""

    sine: float
    ratio: float
    order: int | None

    @cached_property
    def directions(self) -> Floats:
        # A wide cone on a large aperture has more lobes round it than 360 azimuths can show.
        widths = 2 * np.pi * self.sine / self.aperture.beam_width
        return circle(self.sine, _AZIMUTHS * int(np.ceil(8 * widths / _AZIMUTHS)))

    @cached_property
    def shares(self) -> Floats:
        return np.ones(len(self.directions))

    def metrics(self) -> dict[str, str]:
        return {"cone_gain_db": "The least gain round the cone."}

    def goal(self) -> Goal:
        return Goal(maximise="cone_gain_db")

    def trade_off(self) -> Goal:
        return Goal(maximise=["cone_gain_db", "gain_db"], reference_point=[self._floor_db()] * 2)

    def start(self) -> Floats:
        return -2 * np.pi * self.sine * self.aperture.radii_wl

    def _rings(self, order: int | None) -> Floats:
        aperture = self.aperture
        if order is None:
            order, _ = laws.best_ring_order(aperture.radii_wl, aperture.amplitudes, self.sine)
        return laws.conical_rings(aperture.positions_wl, self.sine, order)

    def restart(self, rng: np.random.Generator) -> Floats:
        most = int(np.ceil(2 * np.pi * self.aperture.reach_wl * self.sine))
        noise = rng.normal(0, 0.3, len(self.aperture.amplitudes))  # radians: a judgement
        return self._rings(int(rng.integers(most + 1))) + noise

    def laws(self, goal: Goal) -> dict[str, Law]:
        return {
            "conical-rings": Law(
                lambda _: self._rings(self.order),
                "A phase vortex of order ring_order, reversed on the rings of a Bessel function.",
                start=True,
            ),
            "axicon": Law(
                lambda _: self.start(),
                "A phase that falls evenly with radius, as a conical lens gives.",
                start=True,
                smooth=True,
            ),
            **widened_rings(self.aperture, self.sine, self.ratio),
        }

    def mark(self, cut: Cut, final: FinalPattern) -> Cut:
        apart = np.abs(np.abs(np.sin(np.radians(cut.angle_deg))) - self.sine)
        least_db = power_db(final.power(self.directions).min())
        near = apart <= max(self.aperture.beam_width / 8, 1.01 * np.sort(apart)[3])
        return replace(cut, target_db=np.where(near, least_db, np.nan))

    def regions(self) -> dict[str, Floats]:
        half = self.aperture.beam_width / 2  # a ring: the lobes inside the cone are sidelobes
        inner, outer = outline(max(self.sine - half, 0)), outline(self.sine + half)
        return {"cone": np.vstack([inner, [np.nan, np.nan], outer])}
