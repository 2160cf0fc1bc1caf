"""What is stored and drawn of a final design: its excitation, cuts, maps and band table."""

from typing import Any

import numpy as np

from beamsmith import Artefact, Cut, Design, Excitation, Map, Table
from beamsmith_problems.array.metrics.frequency import ArrayAtFrequency
from beamsmith_problems.array.metrics.masks import region_name
from beamsmith_problems.array.metrics.refined import RefinedPattern
from beamsmith_problems.array.model import Model
from beamsmith_problems.array.report.column import column_cuts
from beamsmith_problems.array.report.tables import ports, registers
from beamsmith_problems.em._engine.directions import DirectionSet, outline
from beamsmith_problems.em._engine.pattern import ElementState
from beamsmith_problems.em.geometry import Floats, directions_from_angles, directions_from_uv

_PLOT_FLOOR_DB = -150.0  # a judgement: deeper than any design, so only exact nulls are cut off
_MAP_SIDES = (129, 513)  # the fewest and most points across a map: a judgement, for file size


def make_artefacts(
    model: Model,
    design: Design,
    state: ElementState,
    refined: list[RefinedPattern],
    band: dict[str, Floats],
) -> dict[str, Artefact]:
    """The artefacts by name. `band` holds each metric at each frequency."""
    geometry, settings = model.geometry, model.settings
    weights = state.drive * np.exp(-2j * np.pi * state.steered_for @ geometry.beam)
    artefacts: dict[str, Artefact] = {
        "excitation": Excitation(
            geometry.in_user_frame(state.positions), weights, frequency_mhz=settings.design_mhz
        )
    }
    # At each pattern's maximum: the realised gain if it is known, and otherwise the directivity.
    gain_dbi = band.get("realised_gain_dbi", band["directivity_dbi"])
    gain_dbi = gain_dbi + [each.peak[0] - each.beam_db for each in refined]
    if geometry.shape == "line":
        artefacts["pattern"] = principal_cut(model, refined, gain_dbi)
    else:
        middle = len(refined) // 2
        shown, side = (
            (model.by_frequency[middle], state, refined[middle]),
            -1 if geometry.beam[2] < 0 else 1,
        )
        artefacts["pattern"] = _map(*shown, side)
        if geometry.shape == "3-D array":
            artefacts["pattern_behind"] = _map(*shown, -side)
        artefacts["cut"] = principal_cut(model, refined, gain_dbi)
    if len(refined) > 1:
        frequencies = np.array([each.radiator.frequency_mhz for each in model.by_frequency])
        artefacts["band"] = Table({"frequency_mhz": frequencies, **band}, title="Across the band")
    if settings.column and np.isfinite(gain_dbi).all():
        artefacts |= column_cuts(refined, gain_dbi)
    if model.feed.attenuator or model.feed.shifter:
        artefacts["registers"] = registers(model, design, state)
    if settings.has_ports:
        artefacts["ports"] = ports(model, state)
    return artefacts


def _plane_of_cut(model: Model) -> tuple[Floats, str]:
    """The directions at 90 and at 0 degrees of a cut through the beam, and its title.

    It is the plane of scan, but for a difference beam that of its axis: the other may be all null.
    """
    array, beam = model.by_frequency[0], model.geometry.beam
    if model.geometry.shape == "line":
        return np.eye(3)[[0, 2]], "Pattern"
    if array.difference and beam[1 - array.axis]:
        along = np.eye(3)[array.axis]
        middle = beam * (1 - along)
        title = f"Cut along {'xy'[array.axis]}, through the null"
        return np.array([along, middle / np.linalg.norm(middle)]), title
    across = array.grid.tangents[1]
    azimuth = float(np.round(np.degrees(np.arctan2(-across[0], across[1])), 6)) + 0.0
    if array.difference and not beam[array.axis]:
        azimuth = 90.0 * array.axis
    return directions_from_angles(np.array([90.0, 0.0]), azimuth), f"Cut at azimuth {azimuth:g} deg"


def principal_cut(model: Model, refined: list[RefinedPattern], gain_dbi: Floats) -> Cut:
    """The pattern against the angle in a plane through the beam."""
    plane, title = _plane_of_cut(model)
    grid, line = model.by_frequency[-1].grid, model.geometry.shape == "line"
    reach = 180 if model.geometry.shape == "3-D array" else 90
    # A judgement: 16 points to a lobe, and steps from 0.1 to 0.01 degrees.
    per_degree = int(np.clip(np.ceil(np.radians(grid.length_wl) * 16), 10, 100))
    theta = np.arange(-reach * per_degree, reach * per_degree + 1) / per_degree
    zones = [
        zone for mask in model.masks.values() for zone in mask.zones if not zone.moves_with_beam
    ]
    edges = np.array([[zone.from_deg, zone.to_deg] for zone in zones]).reshape(-1)
    theta = np.unique(np.round(np.concatenate([theta, edges, edges if line else -edges]), 9))
    directions = directions_from_angles(theta)[:, [0, 2]] @ plane
    levels = np.array([each.level_db(directions) - each.peak[0] for each in refined])
    drawn: dict[str, Any] = {}
    if "mask_excess_db" in model.masks:
        limits = model.masks["mask_excess_db"].limits(directions)
        drawn["lower_db"], drawn["upper_db"] = np.where(np.isfinite(limits), limits, np.nan)
    if "target_error_db" in model.masks:
        # At its floor a target is only a ceiling, and the lobes there are sidelobes.
        target, ceiling = model.masks["target_error_db"].limits(directions)
        drawn["target_db"] = np.where(np.isfinite(target), target, np.nan)
        ceiling = np.where(np.isfinite(ceiling) & ~np.isfinite(target), ceiling, np.nan)
        if np.isfinite(ceiling).any():
            drawn["upper_db"] = np.fmin(drawn.get("upper_db", np.nan), ceiling)
    frequencies = [each.radiator.frequency_mhz for each in model.by_frequency]
    return Cut(
        theta,
        np.maximum(levels, _PLOT_FLOOR_DB),
        title=title,
        frequency_mhz=None if frequencies[0] is None else np.array(frequencies),
        gain_dbi=gain_dbi if np.isfinite(gain_dbi).all() else None,
        **drawn,
    )


def _map(array: ArrayAtFrequency, state: ElementState, refined: RefinedPattern, facing: int) -> Map:
    """The hemisphere towards +z, or with `facing` -1 that towards -z."""
    grid, frequency = array.grid, array.radiator.frequency_mhz
    side = 2 * int(np.clip(8 * grid.length_wl, *np.array(_MAP_SIDES) // 2)) + 1
    axis = np.linspace(-1, 1, side)
    visible = np.add.outer(axis**2, axis**2) <= 1
    directions = directions_from_uv(axis[:, None], axis)[visible]
    level = np.full(visible.shape, np.nan)
    if grid.shape == "3-D array" or array.radiator.embedded:
        level[visible] = refined.level_db(directions * [1, 1, facing])
    else:
        points = DirectionSet(directions, [axis, axis], np.flatnonzero(visible))
        level[visible] = array.sampler(points).pattern(state).level_db
    regions, dark = {}, []
    centre = directions_from_uv(*grid.beam[:2]) * [1, 1, facing]
    if "mask_excess_db" in array.masks:
        mask = array.masks["mask_excess_db"]
        regions = mask.outlines(facing)
        zones = {region_name(zone, number): zone for number, zone in enumerate(mask.zones, 1)}
        dark = [name for name in regions if zones[name].lower_db is None]
    elif not array.masks and not grid.beyond(centre[None], array.radius)[0]:
        circle = grid.beam[:2] + outline(array.radius)
        regions = {"main lobe": circle[np.hypot(*circle.T) <= 1]}
    title = f"Pattern at {frequency:g} MHz" if frequency else "Pattern"
    if grid.shape == "3-D array":
        title += f", towards {'+' if facing > 0 else '−'}z"
    level = np.maximum(level - refined.peak[0], _PLOT_FLOOR_DB)
    return Map(axis, axis, level, regions=regions, dark_regions=tuple(dark), title=title)
