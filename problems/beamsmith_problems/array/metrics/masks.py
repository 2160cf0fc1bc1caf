"""Masks and target patterns, as a floor and a ceiling in every direction."""

from collections.abc import Sequence

import numpy as np

from beamsmith_problems.array.zone import Zone
from beamsmith_problems.em._engine.directions import DirectionGrid, Shape
from beamsmith_problems.em.geometry import Floats, directions_from_angles

_SLACK_DEG = 1e-6  # rounding must not move a direction off a zone's edge


class Mask:
    """Zones. Where they overlap or meet, the stricter limit holds."""

    def __init__(self, zones: Sequence[Zone], shape: Shape, beam: Floats | None = None) -> None:
        self.zones, self._shape = zones, shape
        moves = beam is not None and any(zone.moves_with_beam for zone in zones)
        self._turn = turn_to(beam) if moves and beam is not None else np.eye(3)
        self.has_floor = any(zone.lower_db is not None for zone in zones)
        self.round = shape != "line" and all(zone.azimuth_deg is None for zone in zones)
        """Whether it is the same at (-u, -v)."""

    def _angles(self, directions: Floats) -> tuple[Floats, Floats]:
        u, v, cosine = directions.T
        across = u if self._shape == "line" else np.hypot(u, v)
        return np.degrees(np.arctan2(across, cosine)), np.degrees(np.arctan2(v, u))

    def limits(self, directions: Floats) -> tuple[Floats, Floats]:
        """The floor and the ceiling in dB; infinite where there is none."""
        angles = {
            moves: self._angles(directions @ self._turn.T if moves else directions)
            for moves in {zone.moves_with_beam for zone in self.zones}
        }
        floor, ceiling = np.full(len(directions), -np.inf), np.full(len(directions), np.inf)
        for zone in self.zones:
            theta, azimuth = angles[zone.moves_with_beam]
            inside = (theta >= zone.from_deg - _SLACK_DEG) & (theta <= zone.to_deg + _SLACK_DEG)
            if zone.azimuth_deg is not None:
                start, span = sector(zone)
                within = (azimuth - start + _SLACK_DEG) % 360 <= span + 2 * _SLACK_DEG
                inside &= within | (np.abs(np.sin(np.radians(theta))) < 1e-9)
            if zone.lower_db is not None:
                floor[inside] = np.maximum(floor[inside], zone.lower_db)
            if zone.upper_db is not None:
                ceiling[inside] = np.minimum(ceiling[inside], zone.upper_db)
        return floor, ceiling

    def edges(self, grid: DirectionGrid) -> list[Floats]:
        """Directions on the border of each zone, and across any that the grid would barely see.

        A deep null packs zeros far closer than the array's length would suggest.
        """
        # Judgements: 64 samples on a line, or 16 rings, shared among the zones.
        fewest = max(3, (64 if self._shape == "line" else 16) // len(self.zones))
        found = []
        for zone in self.zones:
            ends = np.radians([zone.from_deg, zone.to_deg])
            width = np.ptp(
                ends if self._shape == "3-D array" or zone.moves_with_beam else np.sin(ends)
            )
            count = fewest if width < fewest * grid.step else 2
            rings = np.unique(np.linspace(zone.from_deg, zone.to_deg, count))
            start, span = sector(zone)
            own = [grid.ring(theta, start, span) for theta in rings]
            if span < 360:
                theta = np.linspace(zone.from_deg, zone.to_deg, int(np.ptp(ends) / grid.step) + 2)
                own += [directions_from_angles(theta, side) for side in (start, start + span)]
            if zone.moves_with_beam:
                own = [each @ self._turn for each in own]
                own = [each[(each[:, 2] >= 0) | (self._shape != "plane")] for each in own]
            found += own
        return found

    def outlines(self, facing: int) -> dict[str, Floats]:
        """The border of each zone in (u, v), for a map towards +z (`facing` 1) or -z (-1)."""
        outlines = {}
        for number, zone in enumerate(self.zones[:12], 1):
            near, far = zone.from_deg, zone.to_deg
            if not zone.moves_with_beam:
                near, far = np.clip([near, far], *((0, 90) if facing > 0 else (90, 180)))
                if near > zone.to_deg or far < zone.from_deg:
                    continue
            start, span = sector(zone)
            turn = start + np.linspace(0, span, 181)
            inner, outer = directions_from_angles([[near], [far]], [turn, turn[::-1]])
            parts = (
                [inner, outer, inner[:1]] if span < 360 else [inner, np.full((1, 3), np.nan), outer]
            )
            border = np.concatenate(parts)
            if zone.moves_with_beam:
                border = border @ self._turn
                border[facing * border[:, 2] < -1e-9] = np.nan
            if np.isfinite(border).any():
                outlines[region_name(zone, number)] = border[:, :2]
        return outlines


class Target(Mask):
    """A pattern to follow, straight in dB between its rows, and only a ceiling at its floor."""

    def __init__(self, angle_deg: Floats, level_db: Floats, floor_db: float, shape: Shape) -> None:
        whole = Zone(from_deg=angle_deg[0], to_deg=angle_deg[-1], lower_db=0, upper_db=0)
        super().__init__([whole], shape)
        self._angle_deg, self._floor_db = angle_deg, floor_db
        self._level_db = np.maximum(level_db - level_db.max(), -300)

    def limits(self, directions: Floats) -> tuple[Floats, Floats]:
        floor, ceiling = super().limits(directions)
        level = np.interp(self._angles(directions)[0], self._angle_deg, self._level_db)
        floor += np.where(level > self._floor_db + 1e-6, level, -np.inf)
        return floor, ceiling + np.maximum(level, self._floor_db)

    def edges(self, grid: DirectionGrid) -> list[Floats]:
        """Its ends, its sharpest corners, and where it meets the floor."""
        angle, level = self._angle_deg, self._level_db - self._floor_db - 1e-5
        bend = np.abs(np.diff(np.diff(level) / np.diff(angle)))
        # The counts are judgements. Off a line each angle costs a whole ring of directions.
        corners = angle[1:-1][np.argsort(-bend)[: 200 if self._shape == "line" else 12]]
        at = np.flatnonzero(level[:-1] * level[1:] < 0)[:50]
        meets = angle[at] + np.diff(angle)[at] * level[at] / (level[at] - level[at + 1])
        return [*super().edges(grid), *map(grid.ring, [*corners, *meets])]


def region_name(zone: Zone, number: int) -> str:
    """A zone's name on a map."""
    return f"zone {zone.name or number}"


def turn_to(beam: Floats) -> Floats:
    """The axes x, y and z, one to a row, after the shortest turn that takes z to the beam."""
    if beam[2] < -1 + 1e-12:
        return np.diag([-1.0, 1, -1])
    halfway = beam + [0, 0, 1]  # noqa: RUF005
    return np.vstack([np.eye(3)[:2] - np.outer(beam[:2], halfway) / (1 + beam[2]), beam])


def sector(zone: Zone) -> tuple[float, float]:
    """The azimuth at which a zone starts, and how far it runs."""
    start, stop = zone.azimuth_deg or (0, 360)
    return start, 360 if stop - start >= 360 else (stop - start) % 360
