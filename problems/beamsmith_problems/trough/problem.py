"""A line current in front of a bent sheet, shaped for beamwidth and back radiation."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, PositiveFloat, PrivateAttr

from beamsmith import (
    Analysis,
    Artefact,
    Cut,
    Design,
    Goal,
    Outline,
    Problem,
    Real,
    Recipe,
    Samples,
    SecondSolution,
    Table,
    Task,
)
from beamsmith_problems._common.parameters import BEACON_BAND_MHZ, Band
from beamsmith_problems.em.constants import LIGHT_SPEED_MM_MHZ
from beamsmith_problems.trough.profiles import PROFILES, for_both_walls, of_both_walls, one_wall
from beamsmith_problems.wire_models.options import TroughOptions

if TYPE_CHECKING:
    from beamsmith_problems.trough.section import Section

# A judgement: five times the 0.2 % to which the tests hold the coarse mesh's power balance.
_MAX_IMBALANCE = 0.01
# A judgement: four times the 0.05° and 0.05 dB to which the tests hold the solver.
_MIDBAND_TOLERANCE_DEG_OR_DB = 0.2
# A judgement: the default bounds no longer suit a band whose centre differs by this factor.
_OTHER_BAND_RATIO = 1.25
_OFF_BEAM_DB = 3.0  # boresight then lies outside the half-power beam
# A uniform aperture one wavelength wide has a beam of about this many degrees.
_APERTURE_BEAM_DEG = 51.0
# A judgement: past this share of the target, the beam is no longer the one that was asked for.
_FRONT_ERROR_SHARE = 0.3


class TroughReflector(Problem):
    """A bent sheet behind a line feed: a set azimuth beamwidth with little back radiation.

    The cross-section of the beacon antenna of Vorob'ev et al. (2015), solved as a 2D integral
    equation. The beam looks along +y, and the sheet is symmetric about it.
    """

    # The beacon copies these fields, so each must carry its own description.
    model_config = ConfigDict(use_attribute_docstrings=True)

    name = "trough-reflector"
    verify_options = TroughOptions

    # The band, thickness, beamwidth, back level and width are the paper's. The rest are ours.
    profile: Literal["trough", "polyline"] = "trough"
    """Straight walls, or four segments on each side."""
    frequencies_mhz: Band = BEACON_BAND_MHZ
    """Where the band is sampled. For another band, also bound the variables to suit it."""
    thickness_mm: float = Field(3, ge=0)
    """Of the sheet; 0 is an ideal foil."""
    hpbw_target_deg: float = Field(70, gt=0, le=180)
    """The half-power beamwidth to hold over the band."""
    back_sector_deg: float = Field(30, ge=0, lt=180)
    """Back radiation counts this far to each side of 180°."""
    max_back_db: float = -25
    """The most back radiation, relative to boresight."""
    max_width_mm: PositiveFloat = 350
    """Overall, across the beam."""
    max_depth_mm: PositiveFloat = 200
    """Overall, along the beam."""
    min_radiated_power: float = Field(0.5, ge=0)
    """Relative to the bare feed. It keeps the feed from being shorted by nearby metal."""
    min_feed_clearance_mm: float = Field(20, ge=0)
    """From the feed to the metal."""
    max_boresight_dip_db: float = Field(0.5, ge=0)
    """How far boresight may lie below the peak. It rules out a split beam."""
    min_gap_mm: float = Field(20, ge=0)
    """Between the centre lines of the two halves."""

    _separate_walls: bool = PrivateAttr(default=False)

    def variables(self) -> Sequence[Real]:
        tied = PROFILES[self.profile].variables
        return [of_both_walls(each) for each in tied] if self._separate_walls else tied

    def as_built(self, design: Design) -> tuple[Problem, Design]:
        """Each wall with its own sizes and angles: the left one's first."""
        if self._separate_walls:
            return self, design
        built: TroughReflector = self.model_copy()
        built._separate_walls = True
        return built, for_both_walls(design)

    def metrics(self) -> Mapping[str, str]:
        return {
            "hpbw_error_deg": "The beamwidth's largest distance from its target",
            "hpbw_deg": "The half-power beamwidth at each frequency",
            "back_db": "The highest level in the back sector, relative to boresight",
            "boresight_dip_db": "The most that boresight lies below the peak",
            "radiated_power": "The least power for a given feed current; 1 with no reflector",
            "directivity_2d_db": "The least azimuth directivity on boresight",
            "width_mm": "The metal's extent across the beam",
            "depth_mm": "The metal's extent along the beam",
            "feed_clearance_mm": "From the feed to the nearest metal",
            "gap_mm": "The least distance between the centre lines of the two walls",
        }

    def hardware_parameters(self) -> Mapping[str, str]:
        return dict.fromkeys(("profile", "thickness_mm"), "")

    def goal(self) -> Goal:
        return Goal(
            minimise="hpbw_error_deg",
            require=[
                f"back_db <= {self.max_back_db}",
                f"width_mm <= {self.max_width_mm}",
                f"depth_mm <= {self.max_depth_mm}",
                f"radiated_power >= {self.min_radiated_power}",
                f"boresight_dip_db <= {self.max_boresight_dip_db}",
                f"feed_clearance_mm >= {self.min_feed_clearance_mm}",
                f"gap_mm >= {self.min_gap_mm}",
            ],
        )

    def trade_off(self) -> Goal:
        most_error_deg = round(_FRONT_ERROR_SHARE * self.hpbw_target_deg, 6)
        return Goal(
            minimise=["hpbw_error_deg", "back_db"],
            require=[*self.goal().constraints, f"hpbw_error_deg <= {most_error_deg}"],
            reference_point=[most_error_deg, self.max_back_db],
        )

    def budget(self) -> int:
        # Judgements: enough for several local searches, in 4 variables or in 10.
        return 2000 if self.profile == "trough" else 20_000

    def prepare(self) -> None:
        import_module("beamsmith_problems.trough.section")

    def section(self, design: Design, *, fine: bool = False) -> "Section":
        """A design, solved on the search's mesh or on the fine one."""
        from beamsmith_problems.trough.section import Section

        line, left = PROFILES[self.profile].centre_line, None
        if self._separate_walls:
            left, design = line(one_wall(design, 0)), one_wall(design, 1)
        sheet = line(design), self.thickness_mm, design["feed_height_mm"]
        return Section(*sheet, self.frequencies_mhz, fine=fine, left_line=left)

    def samples(self, design: Design, wanted: frozenset[str]) -> Mapping[str, Samples]:
        return self.section(design).samples(self.hpbw_target_deg, self.back_sector_deg)

    def evaluate_one(self, design: Design) -> dict[str, Any]:
        return self.measure(self.section(design))

    def measure(self, section: "Section") -> dict[str, Any]:
        """Every metric of a solved design."""
        samples = section.samples(self.hpbw_target_deg, self.back_sector_deg)
        return {"hpbw_deg": section.hpbw_deg} | {name: s.metric for name, s in samples.items()}

    def analyse(self, design: Design) -> Analysis:
        return self.report(design, self.section(design, fine=True))

    def verify(self, design: Design, options: TroughOptions | None = None) -> SecondSolution:
        from beamsmith_problems.trough.nec_check import check

        return check(self, design, options or TroughOptions())

    def report(self, design: Design, section: "Section") -> Analysis:
        """The analysis of a solved design."""
        sheet = section.sheet
        artefacts: dict[str, Artefact] = {}
        if not sheet.sound:
            unsound = (
                "The sheet crosses itself, is too thick for its bends, or touches the feed. It was"
                " not solved: the pattern's figures stand for no beam and no power"
            )
            return Analysis(self.measure(section), artefacts, [unsound])

        azimuth_deg = np.arange(-180, 180.25, 0.5)
        level_db = section.level_db(azimuth_deg)
        behind = np.abs(azimuth_deg) >= 180 - self.back_sector_deg
        frequencies_mhz = np.array(self.frequencies_mhz)
        back = section.samples(self.hpbw_target_deg, self.back_sector_deg)["back_db"]
        artefacts["outline"] = Outline(
            sheet.points_mm,
            closed=sheet.closed,
            feeds_mm=np.array([0, design["feed_height_mm"]]),
            title="Reflector profile",
        )
        artefacts["azimuth"] = Cut(
            azimuth_deg,
            level_db,
            plane="azimuth",
            frequency_mhz=frequencies_mhz,
            upper_db=np.where(behind, self.max_back_db, np.nan),
            title="Azimuth pattern",
        )
        artefacts["band"] = Table(
            {
                "frequency_mhz": frequencies_mhz,
                "hpbw_deg": section.hpbw_deg,
                "hpbw_error_deg": np.abs(section.hpbw_deg - self.hpbw_target_deg),
                "back_db": back.values.reshape(len(frequencies_mhz), -1).max(axis=1),
                "directivity_2d_db": section.directivity_2d_db,
                "radiated_power": section.radiated_power,
            },
            title="Across the band",
        )
        metrics = self.measure(section)
        return Analysis(metrics, artefacts, self._warnings(design, section, metrics))

    def _warnings(
        self, design: Design, section: "Section", metrics: Mapping[str, Any]
    ) -> list[str]:
        warnings = []
        if section.power_imbalance > _MAX_IMBALANCE:
            warnings.append(
                f"The solution misses its power balance by {section.power_imbalance:.1%}: distrust"
                " it. The feed may be nearly shorted or enclosed"
            )
        if metrics["boresight_dip_db"] > _OFF_BEAM_DB:
            warnings.append(
                f"Boresight is up to {metrics['boresight_dip_db']:.1f} dB below the peak, so the"
                " beam is split or points elsewhere: back_db, the beamwidth and the directivity"
                " refer to boresight, and mean little"
            )
        band = np.unique(self.frequencies_mhz)
        scale = (BEACON_BAND_MHZ[0] + BEACON_BAND_MHZ[-1]) / (band[0] + band[-1])
        at_bound = [
            each.name
            for each in self.variables()
            if each.name.endswith("_mm")
            and np.isclose(design[each.name], each.high if scale > 1 else each.low, rtol=1e-3).any()
        ]
        if at_bound and not 1 / _OTHER_BAND_RATIO < scale < _OTHER_BAND_RATIO:
            warnings.append(
                f"The default bounds suit 960-1215 MHz, and hold back {', '.join(at_bound)}: for"
                f" this band, give the lengths bounds about {scale:.2g} times as large"
            )
        if len(band) > 1:
            midway = self.model_copy(
                update={"frequencies_mhz": tuple(band[:-1] + np.diff(band) / 2)}
            )
            between = midway.evaluate_one(design)
            warnings += [
                f"Between the sampled frequencies {name} reaches {between[name]:.2f}: if they stand"
                " for one band, add more to frequencies_mhz"
                for name in ("hpbw_error_deg", "back_db")
                if between[name] > metrics[name] + _MIDBAND_TOLERANCE_DEG_OR_DB
            ]
        return warnings

    def recipes(self, task: Task) -> Mapping[str, Recipe]:
        if self._separate_walls:
            return {}
        width_mm, depth_mm = task.goal.at_most("width_mm"), task.goal.at_most("depth_mm")
        profile = PROFILES[self.profile]
        wavelength_mm = 2 * LIGHT_SPEED_MM_MHZ / np.sum(np.sort(self.frequencies_mhz)[[0, -1]])
        widest = max((width_mm or 2 * wavelength_mm) - 2 * self.thickness_mm, 1e-3)
        deepest = max((depth_mm or wavelength_mm) - 2 * self.thickness_mm, 1e-3)
        aperture = min(wavelength_mm * _APERTURE_BEAM_DEG / self.hpbw_target_deg, widest)

        def design(
            base: float, opening_mm: float, depth_wl: float, feed_wl: float, curl: float = 0
        ) -> Design:
            depth = min(depth_wl * wavelength_mm, deepest)
            shape = profile.shape(base * opening_mm, opening_mm, depth, curl)
            return {**shape, "feed_height_mm": feed_wl * wavelength_mm}

        def any_flare(rng: np.random.Generator) -> Design:
            base, size, depth_wl, feed_wl, curl = rng.uniform(
                [0.2, 0.3, 0.08, 0.1, -1], [0.95, 1, 0.4, 0.3, 2]
            )
            return design(base, aperture + size * (widest - aperture), depth_wl, feed_wl, curl)

        # Searches find two kinds of optimum, wide and shallow or deep, so each has a start. The
        # sizes are judgements. A feed a quarter wavelength up adds in phase with its image.
        return {
            "shallow": Recipe(
                lambda _: design(0.5, widest, 0.15, 0.15),
                "As wide as allowed, with low walls: the feed and its image set a steady beam",
            ),
            "aperture": Recipe(
                lambda _: design(0.5, aperture, 0.375, 0.25),
                "A deep flare whose opening gives the beamwidth at mid-band",
            ),
            "flare": Recipe(any_flare, "A random flare that fits the allowed size", random=True),
        }
