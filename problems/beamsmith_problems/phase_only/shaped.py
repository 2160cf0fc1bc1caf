"""A beam that follows the user's own target pattern, with the user's own weighting."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from beamsmith import Artefact, Cut, Goal, InputError, Map
from beamsmith_problems.em._engine.pattern import IsotropicSampler
from beamsmith_problems.em.geometry import Complexes, Floats
from beamsmith_problems.em.lobes import power_db
from beamsmith_problems.phase_only.beam import Law
from beamsmith_problems.phase_only.direction_table import DirectionTable
from beamsmith_problems.phase_only.final import FinalPattern
from beamsmith_problems.phase_only.functionals import FittedBeam

_BEAM_SHARE = 0.1  # of the target's highest field: a judgement of what is beam and not sidelobe
_LOWEST_DRAWN_DB = 80.0  # under the target's peak; anything lower stands for nothing
_MAP_SIDE = 257


@dataclass(frozen=True, eq=False)
class Shaped(FittedBeam):
    """Outside their tables, the target is zero, its phase is zero and the weight is 1."""

    levels_db: DirectionTable
    phases_deg: DirectionTable | None
    weighting: DirectionTable | None
    peak_gain_db: float | None

    def check(self) -> None:
        """Refuse a target that the functionals cannot see."""
        if not self._shape.any():
            step = self.aperture.grid_axis[1] - self.aperture.grid_axis[0]
            raise InputError(
                f"target_pattern lies between the directions of the grid, whose step is {step:.3g}"
                ' in u: widen it, or for pencil beams set beam = "multibeam"'
            )
        if not (self._weights * self._shape).any():
            raise InputError("weighting is zero wherever target_pattern asks for a field")

    @cached_property
    def sampler(self) -> IsotropicSampler:
        return self.aperture.sampler([], grid=True)

    @property
    def _uv(self) -> Floats:
        return self.sampler.points.directions[:, :2]

    def _relative_field(self, uv: Floats) -> Floats:
        return 10 ** ((self.levels_db.at(uv, -np.inf) - self.levels_db.values.max()) / 20)

    @cached_property
    def _shape(self) -> Floats:
        """The target over its highest row, on the grid. The axis, which comes last, is no part."""
        return np.r_[self._relative_field(self._uv[:-1]), 0]

    @cached_property
    def _level(self) -> float:
        if self.peak_gain_db is not None:
            return float(10 ** (self.peak_gain_db / 20))
        # Over one period of the pattern, 1 / d wide, the mean power is that of the weights.
        aperture = self.aperture
        step = (aperture.grid_axis[1] - aperture.grid_axis[0]) * aperture.spacing_wl
        mean = np.sum(self._shape**2) * step ** (1 + aperture.planar)
        return float(min(np.sqrt(np.sum(aperture.shares**2) / mean), 1.0))

    @cached_property
    def _target(self) -> Floats:
        return self._level * self._shape

    @cached_property
    def _target_field(self) -> Complexes | Floats:
        if self.phases_deg is None:
            return self._target
        # Phasors, so that from 179 to -179 degrees is a small step.
        phasors = replace(self.phases_deg, values=np.exp(1j * np.radians(self.phases_deg.values)))
        return self._target * np.exp(1j * np.angle(phasors.at(self._uv, 1.0)))

    @cached_property
    def _weights(self) -> Floats:
        uv = self._uv[:-1]
        return np.r_[self.weighting.at(uv, 1.0) if self.weighting else np.ones(len(uv)), 0]

    @cached_property
    def widest_sine(self) -> float:
        sines = self.sampler.points.sines[self._shape >= _BEAM_SHARE * self._shape.max()]
        return float(max(sines.max(), self.aperture.beam_width))

    def trade_off(self) -> Goal:
        summed = "power" if self.functional == "minimax" else self.functional
        return Goal(minimise=[summed, "minimax"], reference_point=[1.0, 1.0])

    def _fanned(self, spread: float) -> Floats:
        """The phases whose rays fall on the target, fanned `spread` times as far as it asks."""
        positions_wl, fed = self.aperture.positions_wl, self.aperture.shares**2
        wanted = self._shape[:-1] ** 2 / np.sum(self._shape**2)
        uv, fed = self._uv[:-1], fed / fed.sum()
        middle = wanted @ uv
        if not self.aperture.planar:
            # Each element aims its share of the power at the same share of the target.
            aims = uv[
                np.searchsorted(np.cumsum(wanted), np.cumsum(fed) - fed / 2).clip(max=len(uv) - 1),
                0,
            ]
            aims = middle[0] + spread * (aims - middle[0])
            return -2 * np.pi * self.aperture.spacing_wl * (np.cumsum(aims) - aims / 2)
        # A lens that gives the rays the target's centre, and its spread along each of its axes.
        offsets_wl = positions_wl - fed @ positions_wl
        variances, axes = np.linalg.eigh((uv - middle).T * wanted @ (uv - middle))
        along = (offsets_wl @ axes) ** 2
        bends = spread * np.sqrt(variances.clip(0) / np.maximum(fed @ along, 1e-12))
        return -2 * np.pi * (offsets_wl @ middle + along @ bends / 2)

    def start(self) -> Floats:
        return self._fanned(1.0)

    def restart(self, rng: np.random.Generator) -> Floats:
        # Judgements: enough to leave the last local minimum, and still to fill the target.
        noise = rng.normal(0, 0.3, len(self.aperture.amplitudes))
        return self._fanned(rng.uniform(0.7, 1.3)) + noise

    def laws(self, goal: Goal) -> dict[str, Law]:
        def transformed(rng: np.random.Generator) -> Floats:
            wanted = (self._weights * self._target_field).astype(complex)
            return np.angle(self.sampler.sum.grid_adjoint(wanted))

        text = "The phases of the target's Fourier coefficients: the optimum of `field`."
        fourier = {"fourier-phases": Law(transformed, text, start=True)}
        text = "A smooth phase whose rays fall on the target."
        fanned = {"defocused": Law(lambda _: self.start(), text, start=True, smooth=True)}
        return fourier | fanned if "field" in goal.minimise else fanned | fourier

    def _drawn_db(self, uv: Floats) -> Floats:
        level_db = power_db(self._relative_field(uv) ** 2)
        return np.where(level_db > -_LOWEST_DRAWN_DB, level_db + power_db(self._level**2), np.nan)

    def _is_beam(self, uv: Floats) -> NDArray[np.bool_]:
        """Where the target asks for power. A table's low floor is room for sidelobes."""
        floor = 10 ** (max(-np.ptp(self.levels_db.values), -_LOWEST_DRAWN_DB) / 20)
        return self._relative_field(uv) > min(1.001 * floor, _BEAM_SHARE)

    def mark(self, cut: Cut, final: FinalPattern) -> Cut:
        if not self.levels_db.by_angle:  # each azimuth has another target: see the map
            return cut
        uv = np.outer(np.sin(np.radians(cut.angle_deg)), [1, 0])
        return replace(cut, target_db=np.where(self._is_beam(uv), self._drawn_db(uv), np.nan))

    def regions(self) -> dict[str, Floats]:
        from contourpy import LineType, contour_generator

        axis = np.linspace(-1, 1, _MAP_SIDE)
        uv = np.stack(np.meshgrid(axis, axis), axis=-1)
        wanted = self._is_beam(uv.reshape(-1, 2)).reshape(uv.shape[:2])
        wanted &= np.hypot(uv[..., 0], uv[..., 1]) < 1  # so that every ring closes
        tracer = contour_generator(axis, axis, 1.0 * wanted, line_type=LineType.ChunkCombinedNan)
        edge = tracer.lines(0.5)[0][0]
        return {} if edge is None else {"target": np.asarray(edge)}

    def tables(self, final: FinalPattern) -> dict[str, Artefact]:
        if self.levels_db.by_angle:
            return {}
        axis = np.linspace(-1, 1, _MAP_SIDE)
        u, v = np.meshgrid(axis, axis, indexing="ij")
        level_db = self._drawn_db(np.column_stack([u.ravel(), v.ravel()])).reshape(u.shape)
        level_db = np.fmax(level_db, power_db(self._level**2) - _LOWEST_DRAWN_DB)
        level_db[np.hypot(u, v) > 1] = np.nan
        return {"target": Map(axis, axis, level_db, title="Target, relative to the focused beam")}
