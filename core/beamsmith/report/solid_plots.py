"""Patterns in three dimensions, as shaded facets that are projected here and drawn far to near."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from beamsmith.common.arrays import Floats
from beamsmith.contracts.artefacts import Sphere
from beamsmith.report.chart import (
    GREY,
    Axis,
    Chart,
    Facets,
    FigureSpec,
    Label,
    Line,
    Scale,
    rounded_up,
)
from beamsmith.report.lobes import SmoothMap

# The numbers in this module are drawing choices, and change no result.
_ELEVATION_DEG = 24
_SPHERE_RANGE_DB = 30
_MOST_RINGS = 110
_AXIS_PIECES = 60
_RELIEF_HEIGHT = 1.1


def sphere_figure(pattern: Sphere) -> FigureSpec:
    """A pattern all round: the further from the centre, the higher the level."""
    seen = pattern.level_db[np.isfinite(pattern.level_db)]
    top = rounded_up(seen.max() - 0.01, 1) if len(seen) else 0.0
    quantity = "Level" if pattern.unit == "dBi" else "Relative level"
    scale = Scale(f"{quantity} ({pattern.unit})", top - _SPHERE_RANGE_DB, top, open_below=True)
    theta, phi, level_db = pattern.theta_deg, pattern.phi_deg, pattern.level_db
    if len(phi) > 1 and 0 < phi[0] + 360 - phi[-1] < 1.5 * np.diff(phi).max():
        phi, level_db = np.append(phi, phi[0] + 360), np.hstack([level_db, level_db[:, :1]])
    grid = np.stack([*np.meshgrid(theta, phi, indexing="ij"), np.fmax(level_db, scale.low)])
    if 1 < len(theta) < _MOST_RINGS / 2 and len(phi) > 1:  # halve the steps, for a smoother skin
        grid = np.array([ndimage.zoom(each, 2, order=1) for each in grid])
    return _balloon(pattern.title, _unit_vectors(grid[0], grid[1]), grid[2], scale, "xyz")


def map_solid_figure(smooth: SmoothMap, scale: Scale) -> FigureSpec:
    """A map of the whole hemisphere as a solid pattern, and a smaller map as a relief."""
    field, title = smooth.field, smooth.pattern.title
    if not smooth.is_hemisphere:
        return _relief(smooth, scale)
    rings = int(np.clip(len(field.x) // 2, 60, _MOST_RINGS))
    theta, phi = np.linspace(0, 90, rings + 1), np.linspace(0, 360, 2 * rings + 1)
    directions = _unit_vectors(*np.meshgrid(theta, phi, indexing="ij"))
    # The greatest level within a facet's width, so that a narrow beam cannot fall between two.
    width = max(1, round(np.radians(90 / rings) / smooth.step.min()))
    crest_db = ndimage.maximum_filter(smooth.filled_db, width)
    cells = smooth.cells(directions[..., :2])
    level_db = ndimage.map_coordinates(crest_db, cells, order=1, mode="nearest")
    return _balloon(title, directions, level_db, scale, "uvw")


def _unit_vectors(theta_deg: Floats, phi_deg: Floats) -> Floats:
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def _shares(level_db: Floats, scale: Scale) -> Floats:
    return np.clip((level_db - scale.low) / (scale.high - scale.low), 0, 1)


def _balloon(
    title: str, directions: Floats, level_db: Floats, scale: Scale, names: str
) -> FigureSpec:
    beam = directions.reshape(-1, 3)[level_db.argmax()]
    # From the side and a little in front, with the beam to the right.
    bearing_deg = np.degrees(np.arctan2(beam[1], beam[0])) if abs(beam[2]) < 0.99 else 0.0
    view = _view(90 * round(bearing_deg / 90) - 62)
    turn = np.linspace(0, 360, 181)
    horizon = _unit_vectors(np.full_like(turn, 90), turn)
    tips = dict(zip(names, 1.18 * np.eye(3), strict=True))
    points = directions * _shares(level_db, scale)[..., None]
    caption = (
        f"The distance from the centre is the level, over {scale.high - scale.low:g} dB."
        f" The circle lies in the plane of {names[0]} and {names[1]}."
    )
    return _scene(title, points, level_db, scale, view, horizon, np.zeros(3), tips, caption)


def _relief(smooth: SmoothMap, scale: Scale) -> FigureSpec:
    field = smooth.field
    stride = -(-max(field.z.shape) // (3 * _MOST_RINGS // 2))
    level_db = ndimage.maximum_filter(smooth.filled_db, stride)[::stride, ::stride]
    size, sense = max(np.ptp(field.x), np.ptp(field.y)) / 2, -1 if smooth.pattern.v_down else 1
    x, y = ((axis[::stride] - axis.mean()) / size for axis in (field.x, field.y))
    plane = np.meshgrid(x, sense * y, indexing="ij")
    points = np.stack([*plane, _RELIEF_HEIGHT * _shares(level_db, scale)], axis=-1)
    frame = points[:, ::sense][[0, -1, -1, 0, 0], [0, 0, -1, -1, 0]] * [1, 1, 0]
    right, away = ("east", "north") if smooth.pattern.v_down else ("u", "v")
    tips = {right: frame[1] + [0.25, 0, 0], away: frame[3] + [0, 0.6, 0]}
    caption = f"The map as a relief: the height is the level, over {scale.high - scale.low:g} dB."
    title = smooth.pattern.title
    return _scene(title, points, level_db, scale, _view(-125), frame, frame[0], tips, caption)


def _view(azimuth_deg: float) -> Floats:
    """Columns that point to the right, up, and at a viewer who stands at this azimuth."""
    towards = _unit_vectors(np.array(90.0 - _ELEVATION_DEG), np.array(azimuth_deg))
    right = _unit_vectors(np.array(90.0), np.array(azimuth_deg + 90))
    return np.column_stack([right, np.cross(towards, right), towards])


def _corners(grid: Floats) -> Floats:
    """The four corners of each cell of a grid."""
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return corners.reshape(-1, 4, *grid.shape[2:])


def _scene(
    title: str,
    points: Floats,
    level_db: Floats,
    scale: Scale,
    view: Floats,
    floor: Floats,
    origin: Floats,
    tips: Mapping[str, Floats],
    caption: str,
) -> FigureSpec:
    """A surface over a line on the floor, with an axis from `origin` to each named tip."""
    corners, values = _corners(points @ view), _corners(level_db).mean(axis=1)
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    light = 0.6 + 0.4 * np.abs(normals @ [-0.36, 0.48, 0.8]) / lengths
    # The axes go in among the facets, as short strokes, so that the lobes hide them.
    for tip in tips.values():
        along = np.linspace(origin, tip, _AXIS_PIECES + 1) @ view
        corners = np.vstack([corners, np.stack([along[:-1], along[1:]] * 2, axis=1)])
    extra = np.full(len(corners) - len(values), np.nan)
    order = np.argsort(corners[..., 2].mean(axis=1), kind="stable")
    facets = Facets(
        corners[order, :, :2], np.append(values, extra)[order], np.append(light, extra)[order]
    )
    names = np.array([origin + 1.08 * (tip - origin) for tip in tips.values()]) @ view
    labels = [Label(x, y, name, size=10) for name, (x, y, _) in zip(tips, names, strict=True)]
    ground = floor @ view
    x, y = (Axis.around("", corners[..., k], names[:, k], ground[:, k]) for k in (0, 1))
    chart = Chart(
        x,
        y,
        [Line(ground[:, 0], ground[:, 1], GREY, width=0.6)],
        colour_layer=facets,
        scale=scale,
        to_scale=True,
        labels=labels,
        bare=True,
    )
    height_in = float(np.clip(0.6 + 5.8 * (y.end - y.start) / (x.end - x.start), 3.4, 5.4))
    return FigureSpec(f"{title or 'Pattern'}, in 3D", [chart], caption, height_in=height_in)
