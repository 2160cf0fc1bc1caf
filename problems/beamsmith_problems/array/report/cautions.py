"""Warnings about a final design: where its figures are not what they seem."""

from typing import Any

import numpy as np

from beamsmith_problems._common.levels import superdirectivity
from beamsmith_problems.array.metrics.frequency import ArrayAtFrequency
from beamsmith_problems.array.metrics.refined import RefinedPattern
from beamsmith_problems.array.model import Model
from beamsmith_problems.em._engine.directions import DirectionSet
from beamsmith_problems.em._engine.pattern import ElementState
from beamsmith_problems.em.geometry import Floats, directions_from_uv

_SHOULDER = 4.5  # a Dolph-Chebyshev beam's widths are in this ratio only below -100 dB
_NULL_DB = 10.0  # this far below the maximum, a direction is outside the beam by any measure
_NO_MATCH = 99.0  # from this figure on, `active_vswr` only continues the true ratio
_SHAPED_DB = 3.0  # a shaped beam may ripple down to half power
_SQUINT = "the beam squints away with frequency: set true_time_delay = true"


def design_warnings(
    model: Model,
    state: ElementState,
    refined: list[RefinedPattern],
    metrics: dict[str, Any],
    loss_db: Floats,
) -> list[str]:
    """Every warning about the pattern. `loss_db` is the gain loss at each frequency."""
    if model.regions:  # it has no pencil beam to describe
        warnings = []
    elif model.settings.beam == "difference":
        warnings = _twin_warnings(model, metrics, refined) + _null_warnings(model, metrics)
    else:
        missed = _missed_beam(model, state, refined, loss_db)
        warnings = missed or _pattern_warnings(model, metrics, refined)
    if metrics.get("active_vswr", 1) > _NO_MATCH:
        warnings.append(
            "a port gets back about as much power as it sends, or more, so active_vswr is no true"
            " ratio: see the table `ports`. A weakly driven port can, since its neighbours feed it"
        )
    warnings += _lost_sign(model)
    warnings += _contradictions(model.by_frequency[-1], alone=len(refined) == 1)
    warnings += _cancellation(model.by_frequency[0], state, refined[0])
    return warnings


def _twin_warnings(
    model: Model, metrics: dict[str, Any], refined: list[RefinedPattern]
) -> list[str]:
    """Cases in which a difference beam is not two equal lobes within `main_lobe_u`."""
    if metrics["sidelobe_db"] > -1:
        return [
            f"the pattern beyond main_lobe_u = {model.settings.main_lobe_u:g} is about as high as"
            " the difference beam's peaks: its lobes are wider than that, or it has a grating lobe"
        ]
    uneven_db = max(each.peak[0] - each.beam_db for each in refined)
    if uneven_db > 1:  # a judgement, as for a sum beam
        return [f"the two peaks differ by {uneven_db:.1f} dB: every figure refers to the weaker"]
    return []


def _null_warnings(model: Model, metrics: dict[str, Any]) -> list[str]:
    """Cases in which the halves of a difference beam are not what a user would suppose."""
    found, geometry = [], model.geometry
    if geometry.has_subarrays and (unused := np.count_nonzero(model.feed.polarity == 0)):
        found.append(
            f"{unused} of the {geometry.count} elements are off, since their subarrays are centred"
            " on the difference beam's middle line: use an even number of subarrays along its axis"
        )
    if metrics["null_depth_db"] > -_NULL_DB:
        squints = any(_squints(array) for array in model.by_frequency)
        cause = _SQUINT if squints else "the halves do not cancel: check `failed` and the weights"
        found.append(
            f"the difference beam has next to no null towards steer_deg (null_depth_db is"
            f" {metrics['null_depth_db']:.1f}). The cause is that {cause}"
        )
    return found


def _squints(array: ArrayAtFrequency) -> bool:
    """Whether the steering points elsewhere at this frequency. At broadside there is none."""
    offset = array.radiator.steer - array.radiator.scale * array.geometry.beam
    return bool(np.ptp(array.geometry.positions @ offset) > 1e-6)


def _lost_sign(model: Model) -> list[str]:
    """A ceiling far above the pattern's maximum is most likely a sidelobe level with no minus."""
    mask = model.masks.get("mask_excess_db")
    return [
        f"a zone has upper_db = {zone.upper_db:g}, which limits nothing: levels are relative to"
        " the pattern's maximum, so a sidelobe's is negative"
        for zone in (mask.zones if mask else ())
        if zone.lower_db is None and zone.upper_db and zone.upper_db > _SHAPED_DB
    ][:1]


def _missed_beam(
    model: Model, state: ElementState, refined: list[RefinedPattern], loss_db: Floats
) -> list[str]:
    """Why there is next to no field in the direction that the metrics are referred to."""
    depths_db = [each.peak[0] - each.beam_db for each in refined]
    worst = int(np.argmax(depths_db))
    depth_db, array = depths_db[worst], model.by_frequency[worst]
    if depth_db < (_SHAPED_DB if array.shaped else _NULL_DB):
        return []
    radiator = array.radiator
    in_phase = abs(state.drive.sum()) > np.abs(state.drive).sum() / 2
    if loss_db[worst] < depth_db / 2 and not radiator.isotropic:
        cause = "the element pattern is weak there: check steer_deg, polarisation and its axes"
    elif in_phase and _squints(array):
        cause = _SQUINT
    elif array.shaped:
        cause = "the shaped beam lies elsewhere: set steer_deg within it"
    else:
        cause = "the elements' fields cancel there: check their phases and signs"
    theta, azimuth = model.geometry.steer_deg
    at = f" at {radiator.frequency_mhz:g} MHz" if len(refined) > 1 else ""
    return [
        f"the pattern has a {'null' if depth_db >= _NULL_DB else 'dip'} towards steer_deg (theta"
        f" {theta:g}, azimuth {azimuth:g} deg), {depth_db:.1f} dB below its maximum{at}."
        " sidelobe_db, gain_loss_db and directivity_dbi are referred to that direction, so they do"
        f" not describe the beam. The cause is that {cause}"
    ]


def _pattern_warnings(
    model: Model, metrics: dict[str, Any], refined: list[RefinedPattern]
) -> list[str]:
    """Cases in which the headline figure is not what it seems."""
    if any(mask.has_floor for mask in model.masks.values()):
        return []
    found, region, lobe = [], metrics["sidelobe_db"], metrics["sll_db"]
    radius = f"main_lobe_u = {model.settings.main_lobe_u:g}"
    # A difference of 1 dB is worth a warning: a judgement.
    if lobe > -1:
        found.append(f"another lobe, such as a grating lobe, stands at {lobe:.1f} dB from the beam")
    elif not model.masks and lobe > region + 1:
        found.append(
            f"a lobe at {lobe:.1f} dB lies within {radius} of the beam, where sidelobe_db"
            f" ({region:.1f} dB) does not count it"
        )
    elif not model.masks and region > lobe + 1:
        found.append(
            f"the main lobe is wider than {radius}, so sidelobe_db ({region:.1f} dB) is a level on"
            f" its skirt; the highest lobe beside it is at {lobe:.1f} dB. Raise main_lobe_u to"
            " the first null, or read sll_db instead"
        )
    if model.geometry.shape == "line" and metrics["fnbw_deg"] > _SHOULDER * metrics["hpbw_deg"]:
        found.append("the main lobe has a long skirt or a shoulder, which sll_db does not count")
    excess_db = max(each.peak[0] - each.beam_db for each in refined)
    if excess_db > 1:
        found.append(
            f"the pattern's maximum is {excess_db:.1f} dB above its level towards steer_deg"
        )
    return found


def _contradictions(array: ArrayAtFrequency, *, alone: bool) -> list[str]:
    """Why no design can meet a mask or a target; `alone` if there is no band to squint over."""
    grid, found = array.grid, []
    for name, mask in array.masks.items():
        if not mask.has_floor:
            continue
        directions = np.concatenate([grid.points().directions, *mask.edges(grid)])
        floor, ceiling = mask.limits(directions)
        if name == "mask_excess_db" and (floor > ceiling).any():
            found.append(
                "zones of the mask meet or overlap with a floor above a ceiling, so no design can"
                " meet it: leave a gap between them"
            )
        elif array.even and (alone or not grid.beam[:2].any()):
            opposite = 2 * grid.beam[:2] - directions[:, :2]
            seen = np.hypot(*opposite.T) <= 1
            if (floor[seen] > mask.limits(directions_from_uv(*opposite[seen].T))[1] + 1).any():
                found.append(
                    f"{name} asks for different levels on the two sides of steer_deg, and these"
                    ' variables give only equal ones: put "phase" in `vary` without'
                    " symmetric = true, or steer to the middle of the wanted beam"
                )
    return found


def _cancellation(
    array: ArrayAtFrequency, state: ElementState, refined: RefinedPattern
) -> list[str]:
    """Judged at the lowest frequency, where the elements are closest."""
    pattern = array.sampler(DirectionSet(refined.peak[1][None])).pattern(state)
    each = np.abs(pattern.elements(slice(1)) * state.drive) ** 2
    return superdirectivity(pattern.power[0], each.sum())
