"""A front's hypervolume, sampled along rays. Unlike the exact one, it suits many objectives."""

import numpy as np

from beamsmith_plugins.optimisers.shared.box import Floats

_MARGIN = 0.1  # of the front's extent, from its worst corner to the reference point (the usual)


def random_rays(rng: np.random.Generator, count: int, objectives: int) -> Floats:
    """Unit directions from the reference point towards better values."""
    rays = np.abs(rng.standard_normal((count, objectives)))
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def volumes_along(values: Floats, rays: Floats) -> Floats:
    """For each design (row) and ray (column), a measure of the volume that the design dominates.

    The hypervolume is in proportion to the mean of the columns' maxima.
    """
    extent = np.ptp(values, axis=0)
    depths = (values.max(axis=0) - values) / np.where(extent > 0, extent, 1) + _MARGIN
    reach = np.minimum.reduce([np.outer(d, 1 / r) for d, r in zip(depths.T, rays.T, strict=True)])
    return reach ** values.shape[1]


def contributions(values: Floats, rays: Floats) -> Floats:
    """In proportion to the hypervolume that would be lost with each design."""
    volumes = volumes_along(values, rays)
    owners, columns = volumes.argmax(axis=0), np.arange(len(rays))
    best = volumes[owners, columns]
    volumes[owners, columns] = 0
    return np.bincount(owners, best - volumes.max(axis=0), len(values)).astype(float)
