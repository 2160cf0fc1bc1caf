"""The two principal cuts of a line that stands as a column, with its own x axis pointing up."""

import numpy as np

from beamsmith import Cut
from beamsmith_problems.array.metrics.refined import RefinedPattern
from beamsmith_problems.em.geometry import Floats

_FLOOR_DB = -150.0  # as in the other cuts
_AZIMUTH_DEG = np.arange(-360, 361) / 2
_ELEVATION_DEG = np.arange(-1800, 1801) / 10


def column_cuts(refined: list[RefinedPattern], gain_dbi: Floats) -> dict[str, Cut]:
    """As on a data sheet, the azimuth cut is the cone through the beam's peak, at its tilt."""
    azimuth, elevation = [], []
    for each in refined:
        tilt_deg = np.degrees(np.arcsin(each.peak[1][0]))
        azimuth.append(each.level_db(_towards(tilt_deg, _AZIMUTH_DEG)) - each.peak[0])
        elevation.append(each.level_db(_towards(_ELEVATION_DEG, 0.0)) - each.peak[0])
    # An element can have its maximum outside the half-plane that the metrics cover.
    above_db = np.hstack([azimuth, elevation]).max(axis=1).clip(0)
    return {
        plane: Cut(
            angle_deg,
            np.maximum(levels - above_db[:, None], _FLOOR_DB),
            plane=plane,
            title=plane.capitalize(),
            frequency_mhz=np.array([each.array.radiator.frequency_mhz for each in refined]),
            gain_dbi=gain_dbi + above_db,
        )
        for plane, angle_deg, levels in (
            ("azimuth", _AZIMUTH_DEG, np.array(azimuth)),
            ("elevation", _ELEVATION_DEG, np.array(elevation)),
        )
    }


def _towards(elevation_deg: Floats | float, azimuth_deg: Floats | float) -> Floats:
    """Seen from above, azimuth runs clockwise from z, and so towards y."""
    up, turn = np.broadcast_arrays(np.radians(elevation_deg), np.radians(azimuth_deg))
    return np.column_stack([np.sin(up), np.cos(up) * np.sin(turn), np.cos(up) * np.cos(turn)])
