"""The trust regions: where they open, how their radii change, and when they retire."""

import math
from dataclasses import dataclass

import numpy as np

from beamsmith import Local, Space
from beamsmith_plugins.optimisers.shared.box import Floats, level_spacing, offsets
from beamsmith_plugins.optimisers.shared.ranking import rank_of
from beamsmith_plugins.optimisers.surrogate.history import History
from beamsmith_plugins.optimisers.surrogate.interpolant import Interpolant

# Radii and distances are shares of a variable's range.
FIRST_RADIUS = 0.15  # a judgement
WARM_RADIUS = 0.05  # round a start that the study or an earlier stage gave (a judgement)
POLISH_RADIUS = 0.01  # a judgement
_LARGEST_RADIUS = 0.4  # the region then spans most of the box (a judgement)
_COARSE_RADIUS = 0.01  # a region retires here, or the best one at a tenth of it (a judgement)
_SMALLEST_RADIUS = 1e-7  # the last region then starts again from the first radius (a judgement)
_SEPARATION = 0.12  # the least distance from a new region to a better design (a judgement)
_KEEP = 0.8  # after a gain by one design, the radius keeps at least this share (a judgement)
_EXPAND = 1.5  # after a gain, the radius is at least this times the step (a judgement)
_STRETCH_RATE = 0.3  # how far one design moves the scales (a judgement)
_MOST_WEIGHT = 2  # of a batch, against one design; it grows as the root of their number
_SHRINK = 0.5  # after no gain: the usual halving of trust-region methods


@dataclass(eq=False)
class Region:
    """A box round a design. Along each coordinate, its half width is `radius` times `scales`."""

    centre: Local
    radius: float
    scales: Floats


class TrustRegions:
    """The regions of one search. Only the `active` ones propose designs."""

    def __init__(self, space: Space) -> None:
        self._space, self._spacing = space, level_spacing(space)
        self.active: list[Region] = []
        self._retired: list[Region] = []
        self._tried: set[Local] = set()

    def _gaps(self, points: Floats, point: Floats) -> Floats:
        """Root-mean-square distances."""
        return np.sqrt((offsets(self._space, points, point) ** 2).mean(axis=-1))

    def open(self, known: list[Local], radius: float) -> bool:
        """Open a region at the best design that has no better one near it, if there is one."""
        ranked = sorted(known, key=rank_of)
        points = np.array([each.point for each in ranked])
        for index, design in enumerate(ranked):
            if design in self._tried:
                continue
            self._tried.add(design)
            if not index or self._gaps(points[:index], design.point).min() > _SEPARATION:
                self.active.append(Region(design, radius, np.ones(self._space.size)))
                return True
        return False

    def retire(self) -> None:
        """Retire the regions that have converged, or that have come close to a better one."""
        for region in list(self.active):
            better = [
                each.centre.point
                for each in self.active + self._retired
                if rank_of(each.centre) < rank_of(region.centre)
            ]
            redundant = (
                better and self._gaps(np.array(better), region.centre.point).min() < _SEPARATION / 2
            )
            if redundant or region.radius < (_COARSE_RADIUS if better else _COARSE_RADIUS / 10):
                self.active.remove(region)
                self._retired.append(region)

    def update(self, region: Region, model: Interpolant, found: list[Local], asked: int) -> None:
        """Move a region to the best of its proposals, or shrink it if none was better."""
        weight = min(math.sqrt(asked), _MOST_WEIGHT)
        best = min((each for each in found if not each.failed), key=rank_of, default=region.centre)
        if rank_of(best) < rank_of(region.centre):
            step = offsets(self._space, best.point, region.centre.point) / region.scales
            length = float(np.abs(step).max(where=self._spacing < region.radius, initial=0))
            least = _KEEP**weight * region.radius
            region.radius = min(max(least, _EXPAND * length), _LARGEST_RADIUS)
            region.centre = best
            self._tried.add(best)
        else:
            region.radius *= _SHRINK ** min(1, 2 * asked / (self._space.size + 1))
        region.scales = model.updated_scales(_STRETCH_RATE * weight)

    def keep_only(self, best: Local) -> None:
        """Make the region at this design the only active one."""
        owners = [each for each in self.active + self._retired if each.centre is best]
        region = owners[0] if owners else Region(best, WARM_RADIUS, np.ones(self._space.size))
        if region.radius < _SMALLEST_RADIUS:
            region.radius = FIRST_RADIUS
        self.active = [region]

    def prune(self, history: History) -> None:
        """Once the history is full, drop its older half, and all but the best retired regions."""
        most = history.capacity()
        if len(history.known) > most:
            self._retired.sort(key=lambda each: rank_of(each.centre))
            del self._retired[most // 10 :]
            centres = {each.centre for each in self.active + self._retired}
            history.drop_oldest(math.ceil(most / 2), keep=centres)
            self._tried.intersection_update(history.known)
        del history.failures[:-most]
