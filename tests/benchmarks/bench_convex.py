"""How far `auto` ends from the proven limit of convex array problems, by the final analysis.

cvxpy solves each problem on a set of directions, to which the highest lobes of its answer are
added until none is above the level. The level on any such set is a lower bound.
"""

import cvxpy
import numpy as np
from harness import attempt, chosen, heading, main, row, scores, solved, verdict
from scipy.ndimage import maximum_filter

CONVERGED_DB = 0.002


def least_level_db(weights, fields, beam, shape):
    """The least peak of `fields @ weights` with a beam of 1. Rows lie on a grid, and then edges."""
    cells = np.prod(shape)
    kept = np.zeros(len(fields), bool)
    kept[:: len(fields) // (5 * weights.size) | 1] = True
    while True:
        peak = cvxpy.max(cvxpy.abs(fields[kept] @ weights))
        level = cvxpy.Problem(cvxpy.Minimize(100 * peak), [beam @ weights == 1]).solve() / 100
        found = np.abs(fields @ weights.value)
        if 20 * np.log10(found.max() / level) < CONVERGED_DB:
            return 20 * np.log10(level)
        grid, edges = found[:cells].reshape(shape), found[cells:]
        tops = np.r_[(grid == maximum_filter(grid, 3)).ravel(), edges == maximum_filter(edges, 3)]
        kept |= tops & (found > level)


def plane(across, along, main_lobe_u):
    """By symmetry, a quarter of the elements and a quarter of the sky decide."""
    u, v = np.meshgrid(*[np.linspace(0, 1, 500)] * 2)
    outside = (np.hypot(u, v) >= main_lobe_u) & (np.hypot(u, v) <= 1)
    rings = np.outer([main_lobe_u, 1], np.exp(1j * np.linspace(0, np.pi / 2, 1000))).ravel()
    u, v, counts = np.r_[u.ravel(), rings.real], np.r_[v.ravel(), rings.imag], (across, along)
    x, y = (
        np.cos(np.pi * np.outer(s, np.arange(0.5, n / 2)))
        for s, n in zip((u, v), counts, strict=True)
    )
    fields = (x[:, :, None] * y[:, None]).reshape(len(u), -1)
    fields[: outside.size] *= outside.reshape(-1, 1)
    size = fields.shape[1]
    limit = least_level_db(cvxpy.Variable(size, nonneg=True), fields, np.ones(size), outside.shape)
    return {"elements": [across, along], "main_lobe_u": main_lobe_u}, limit


def masked_line(count, zones):
    """Complex weights under ceilings, with the beam at broadside."""
    theta = np.r_[np.degrees(np.arcsin(np.linspace(-1, 1, 20_001))), np.array(zones)[:, :2].ravel()]
    scale = np.zeros(len(theta))
    for first, last, ceiling_db in zones:
        inside = (theta >= first) & (theta <= last)
        scale[inside] = np.maximum(scale[inside], 10 ** (-ceiling_db / 20))
    # Weights that are conjugate in mirrored pairs lose nothing, and give a real field.
    phases = np.pi * np.outer(np.sin(np.radians(theta)), np.arange(0.5, count / 2))
    fields = scale[:, None] * np.hstack([np.cos(phases), np.sin(phases)]) / 100
    limit = least_level_db(cvxpy.Variable(count), fields, np.repeat([1, 0], count // 2), (20_001,))
    mask = [dict(zip(("from_deg", "to_deg", "upper_db"), each, strict=True)) for each in zones]
    return {"elements": count, "vary": ["amplitude", "phase"], "mask": mask}, limit + 40


CASES = {
    "100 complex weights, a null of -80 dB": (
        masked_line,
        100,
        [(-90, -2, -35), (2, 90, -35), (20, 30, -80)],
    ),
    "80 complex weights, a null of -70 dB": (
        masked_line,
        80,
        [(-90, -2.4, -30), (2.4, 90, -30), (-50, -35, -70)],
    ),
    "8 x 8": (plane, 8, 8, 0.35),
    "12 x 12": (plane, 12, 12, 0.24),
    "10 x 16": (plane, 10, 16, 0.26),
    "16 x 16": (plane, 16, 16, 0.2),
}
TARGETS_DB = {masked_line: 0.1, plane: 0.03}


def compare(name, case, *arguments):
    params, limit = case(*arguments)
    results, seconds = solved({"problem": [{"use": "array", "params": params}]})
    [found], _ = scores(results)
    target, figures = TARGETS_DB[case], (f"{each:.3f}" for each in (limit, found, found - limit))
    row(name, *figures, target, f"{seconds:.1f}", verdict(found - limit <= target))


def problems():
    heading("One seed.", "Problem | Limit, dB | `auto`, dB | Short by | Target | CPU s | Verdict")
    for name, case in chosen(CASES).items():
        attempt(compare, name, *case)


if __name__ == "__main__":
    main(problems)
