"""The cosecant column and the phase-only array, each against the plain sum that defines it."""

import numpy as np
from harness import heading, least_ms, main, row

from beamsmith import Batch, Task
from beamsmith_problems.cosecant import CosecantArray
from beamsmith_problems.phase_only import PhaseOnlyArray


def plain_mask_error(problem, design):
    theta, mask = np.radians(np.arange(-89.75, 90, 0.5)), problem.elevation_mask
    z = (np.arange(8) - 3.5) * design["spacing_mm"]
    lines = np.insert(design["lines_mm"], 3, 0)
    errors = []
    for frequency_mhz in problem.frequencies_mhz:
        k = 2 * np.pi * frequency_mhz / 299_792.458
        factor = np.exp(1j * k * (np.outer(np.sin(theta), z) - lines / 0.7)) @ problem.amplitudes
        dipole = (np.cos(69 * k * np.sin(theta)) - np.cos(69 * k)) / np.cos(theta)
        field = np.abs(factor * dipole * np.sin(69 * k * np.cos(theta)))
        gap = field / field.max() - mask.level
        errors.append(np.sum(np.where(mask.shaped, gap**2, 0.1 * np.maximum(gap, 0))))
    return np.radians(0.5) * np.mean(errors)


def cosecant_rows():
    problem, wanted = CosecantArray(), frozenset(["mask_error"])
    design = Task.of(problem).start | {"lines_mm": np.array([-60.0, -30, -20, 20, 30, 10, 50])}
    one, many = (Batch.of(*[design] * count, wanted=wanted) for count in (1, 100))
    assert np.isclose(problem.evaluate(one)["mask_error"][0], plain_mask_error(problem, design))
    plain = least_ms(lambda: plain_mask_error(problem, design), 100)
    yield "cosecant, one design", least_ms(lambda: problem.evaluate(one), 300), plain
    yield "cosecant, each of 100", least_ms(lambda: problem.evaluate(many), 5) / 100, plain
    gradient = least_ms(lambda: problem.samples(design, wanted)["mask_error"].jacobian(), 200)
    yield "cosecant, value and gradient (plain: 9 values)", gradient, 9 * plain


def phase_only_row(side=16):
    problem = PhaseOnlyArray(geometry="planar", elements_per_side=side)
    design, wanted = Task.of(problem).start, frozenset(["power"])
    positions = problem.analyse(design).artefacts["excitation"].positions_wl[:, :2]
    axis = np.arange(8 * side) / (4 * side) - 1
    uv = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    matrix = np.exp(2j * np.pi * uv @ positions.T) / side**2
    target = (np.hypot(*uv.T) <= 2 / side * np.sqrt(16 / np.pi)) / 16

    def plain():
        z = np.exp(1j * design["phases_rad"])
        field = matrix @ z
        pull = 4 * (np.abs(field) ** 2 - target) * field
        return -(z * (pull.conj() @ matrix)).imag / np.sum(target**2)

    def ours():
        return problem.samples(design, wanted)["power"].gradient(np.ones(1))["phases_rad"]

    assert np.allclose(ours(), plain())
    name = f"phase-only {side} x {side}, value and gradient (plain: a stored matrix)"
    return name, least_ms(ours, 50), least_ms(plain, 5)


def speeds():
    heading("Beside plain sums.", "Case | CPU ms | Plain sum, ms | Times as fast")
    for name, ours, plain in [*cosecant_rows(), phase_only_row()]:
        row(name, f"{ours:.3f}", f"{plain:.3f}", f"{plain / ours:.1f}")


if __name__ == "__main__":
    main(speeds)
