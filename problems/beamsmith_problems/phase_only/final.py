"""A final design at full accuracy: a dense grid, with extremes refined between its points."""

from functools import cached_property

import numpy as np

from beamsmith import Cut, Map
from beamsmith_problems.em._engine.peaks import Stage, refine_maximum
from beamsmith_problems.em.array_factor import ArrayFactor, GridFactor
from beamsmith_problems.em.geometry import Complexes, Floats, as_positions, directions_from_uv
from beamsmith_problems.em.lobes import local_maxima, power_db
from beamsmith_problems.phase_only.aperture import Aperture

# Samples to a beam width, and the most along an axis: judgements, against time and memory.
_PER_WIDTH_ON_LINE, _MOST_ON_LINE = 64, 1 << 20
_PER_WIDTH_ON_PLANE, _MOST_ON_PLANE = 16, 2048
_REFINEMENT = Stage(np.inf, 40, 8)  # a judgement: on so fine a grid, one stage is enough
_AZIMUTHS_DEG = (0, 45, 90)
_TITLE = "Pattern, relative to the focused beam"


class FinalPattern:
    """The pattern of `weights`, whose focused beam would have a field of 1."""

    def __init__(
        self, aperture: Aperture, weights: Complexes, offsets_wl: Floats | None = None
    ) -> None:
        self.aperture, self.weights = aperture, weights
        self.positions_wl = as_positions(aperture.positions_wl)
        if offsets_wl is not None:
            self.positions_wl = self.positions_wl + offsets_wl
        per_width, most = (
            (_PER_WIDTH_ON_PLANE, _MOST_ON_PLANE)
            if aperture.planar
            else (_PER_WIDTH_ON_LINE, _MOST_ON_LINE)
        )
        half = min(per_width * max(8, int(np.ceil(1 / aperture.beam_width))), most // 2)
        self._axis = np.arange(-half, half + 1) / half
        self._across = self._axis if aperture.planar else np.zeros(1)
        self._radii = np.hypot(self._axis[:, None], self._across)

    @cached_property
    def _power(self) -> Floats:
        across = self._axis if self.aperture.planar else None
        field = GridFactor(self.positions_wl, self._axis, across)(self.weights)
        return np.abs(field.reshape(self._radii.shape)) ** 2

    def power(self, uv: Floats) -> Floats:
        """The power towards any directions."""
        directions = directions_from_uv(*uv.T)
        return np.abs(ArrayFactor(self.positions_wl, directions)(self.weights)) ** 2

    def extreme(self, low: float, high: float, sign: int = 1) -> tuple[Floats, float]:
        """Where the power is highest (`sign` -1: lowest) between two sines, and its level in dB."""
        inside = (self._radii >= low) & (self._radii <= high)
        heights = np.where(inside, sign * self._power, np.nan)
        along, across = np.nonzero(local_maxima(heights))
        starts = [np.column_stack([self._axis[along], self._across[across]])]
        found = [heights[along, across]]
        for radius in (low, high):
            boundary = self.aperture.boundary(radius, _PER_WIDTH_ON_PLANE)
            on_boundary = sign * self.power(boundary)
            maxima = local_maxima(on_boundary)
            starts.append(boundary[maxima])
            found.append(on_boundary[maxima])

        def confine(uv: Floats) -> Floats:
            radii = np.maximum(np.linalg.norm(uv, axis=1, keepdims=True), 1e-300)
            return uv * np.clip(radii, low, high) / radii

        best, place = refine_maximum(
            lambda uv: sign * self.power(confine(uv)),
            np.concatenate(starts)[:, : 1 + self.aperture.planar],
            np.concatenate(found),
            self._axis[1] - self._axis[0],
            [_REFINEMENT],
        )
        return confine(place[None])[0], float(power_db(sign * best))

    @cached_property
    def peak(self) -> tuple[Floats, float]:
        """The direction and the level of the highest visible point."""
        return self.extreme(0.0, 1.0)

    def second_lobe_db(self) -> float:
        """The highest lobe apart from the one on the axis, relative to that one; NaN if none."""
        power = np.where(self._radii <= 1, self._power, np.nan)
        maxima = local_maxima(power)
        order = np.argsort(self._radii[maxima])
        if len(order) < 2:
            return np.nan
        return float(power_db(power[maxima][order[1:]].max() / power[maxima][order[0]]))

    def cut(self) -> Cut:
        """The pattern against angle: of a line, or of a plane at three azimuths."""
        if not self.aperture.planar:
            thin = self._thinned(max(2000, int(16 / self.aperture.beam_width)))
            angle_deg = np.degrees(np.arcsin(self._axis[thin]))
            return Cut(angle_deg, power_db(self._power[thin, 0]), title=_TITLE)
        angle_deg = np.linspace(-90, 90, 2 * max(450, int(12 / self.aperture.beam_width)) + 1)
        sines = np.sin(np.radians(angle_deg))
        rows = [
            self.power(np.outer(sines, [np.cos(azimuth), np.sin(azimuth)]))
            for azimuth in np.radians(_AZIMUTHS_DEG)
        ]
        labels = [f"azimuth {each}°" for each in _AZIMUTHS_DEG]
        return Cut(angle_deg, power_db(rows), title=_TITLE, labels=labels)

    def _thinned(self, fewest: int) -> slice:
        """Every few points of the grid's axis, the centre among them."""
        stride = max(1, len(self._axis) // fewest)
        return slice(len(self._axis) // 2 % stride, None, stride)

    def map(self, regions: dict[str, Floats], dark_regions: tuple[str, ...] = ()) -> Map:
        """The pattern over the visible disc."""
        thin = self._thinned(256)
        level_db = np.where(self._radii[thin, thin] <= 1, power_db(self._power[thin, thin]), np.nan)
        return Map(
            self._axis[thin],
            self._axis[thin],
            level_db,
            title=_TITLE,
            regions=regions,
            dark_regions=dark_regions,
        )
