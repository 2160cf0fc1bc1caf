"""The maps and warnings of a final design that serves regions."""

from dataclasses import replace
from functools import partial

from beamsmith import Artefact, Design, Map
from beamsmith_problems.array.metrics.main_lobe import MainLobe
from beamsmith_problems.array.metrics.refined import RefinedPattern
from beamsmith_problems.array.model import Model
from beamsmith_problems.array.regions.beam import Regions
from beamsmith_problems.em._engine.samples import MetricSamples, as_samples
from beamsmith_problems.zones.conflicts import conflict_warning, is_missed
from beamsmith_problems.zones.footprint import background, footprint
from beamsmith_problems.zones.parameters import EDGE, WORST_MARGIN
from beamsmith_problems.zones.survey import hole_warnings

# A judgement: a lobe off the map that is this close to the beam takes a real share of the power.
_STRAY_LOBE_DB = 3


def region_report(
    model: Model,
    regions: Regions,
    design: Design,
    band: list[RefinedPattern],
    others: dict[str, Artefact],
) -> tuple[dict[str, Artefact], list[str]]:
    """The `others` with the regions' own, which over a band are those of the worst frequency."""
    spec, survey = regions.spec, regions.survey
    headline = WORST_MARGIN if spec.zones else EDGE
    refined = min(band, key=lambda each: regions.final(each).metrics[headline])
    beam, frequency_mhz = regions.final(refined), refined.array.radiator.frequency_mhz
    contours_dbi = survey.contours_dbi(beam.metrics[EDGE])
    title = "Directivity over the regions" + (f" at {frequency_mhz:g} MHz" if frequency_mhz else "")
    close = survey.map(title, beam.level, contours_dbi, v_down=spec.view is not None)
    whole = others["pattern"]
    assert isinstance(whole, Map)
    whole = replace(
        whole, regions=close.regions, dark_regions=close.dark_regions, v_down=close.v_down
    )
    artefacts: dict[str, Artefact] = {"coverage": close, **others, "pattern": whole}
    warnings = [*spec.notes, *(e for at in band for e in hole_warnings(regions.final(at).metrics))]
    if spec.view:
        artefacts["footprint"] = footprint(
            survey,
            beam.level,
            lambda points: (beam.level.at(points), None),
            beam.margins,
            contours_dbi=contours_dbi,
            frequency_mhz=frequency_mhz,
        )
        warnings += background(spec)[1]
    if spec.zones:
        artefacts["margins"] = beam.margins.table()
    if is_missed(beam.margins):
        rows = model.pattern_metrics[WORST_MARGIN].search(MainLobe(refined.array, refined.state))
        assert isinstance(rows, MetricSamples)
        chain = partial(model.feed.chain_rule, design, refined.state)
        searched = as_samples([rows], chain, "min", axes=model.feed.moving_axes)
        warnings.append(conflict_warning(beam.margins, regions.zone_sampling, searched))
    return artefacts, warnings + _stray_lobe(regions, band[-1])


def _stray_lobe(regions: Regions, refined: RefinedPattern) -> list[str]:
    """The map shows only the regions' surroundings, and a grating lobe may lie far outside."""
    lattice, pattern = regions.survey.lattice, MainLobe(refined.array, refined.state).visible
    u, v, _ = pattern.points.directions.T
    outside = (u < lattice.u[0]) | (u > lattice.u[-1]) | (v < lattice.v[0]) | (v > lattice.v[-1])
    if outside.all() or not outside.any():
        return []
    level_db = pattern.level_db[outside].max() - pattern.level_db[~outside].max()
    if level_db < -_STRAY_LOBE_DB:
        return []
    return [
        f"a lobe far from the regions, such as a grating lobe, stands at {level_db:.1f} dB"
        " from the beam: see the map `pattern`"
    ]
