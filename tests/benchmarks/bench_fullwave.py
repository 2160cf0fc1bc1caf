"""The cost and the error of one full-wave evaluation, in CPU time on one thread."""

import numpy as np
from harness import heading, main, pick, row, timed, verdict

from beamsmith import Batch, Task
from beamsmith_problems.slot import WaveguideSlot
from beamsmith_problems.trough import TroughReflector
from support.pulses import pulse_far_field

TROUGHS = {"flat screen": (200, 0, 90), "rectangular": (210, 105, 90), "flared": (100, 105, 120)}
DESIGNS = pick(100, 5)


def mean_ms(call, repeats):
    results, seconds = timed(lambda: [call() for _ in range(repeats)])
    return 1e3 * seconds / repeats, results[-1]


def straightforward(problem, design):
    """The beamwidths and the back level from 2 mm pulses."""
    outline = problem.section(design).sheet.contour.points_mm
    feed = (0, design["feed_height_mm"])
    power = np.abs(pulse_far_field(outline, feed, problem.frequencies_mhz, np.arange(181))) ** 2
    power /= power[:, :1]
    widths = []
    for cut in power:
        first = np.argmax(cut < 0.5)
        widths.append(2 * np.interp(0.5, cut[[first, first - 1]], [first, first - 1]))
    return {"hpbw_deg": np.array(widths), "back_db": 10 * np.log10(power[:, 150:].max())}


def gaps(metrics, fine):
    return [np.abs(metrics[name] - fine[name]).max() for name in ("hpbw_deg", "back_db")]


def trough_row(label, base_mm, height_mm, angle_deg):
    problem = TroughReflector()
    shape = {"base_mm": base_mm, "wall_height_mm": height_mm, "wall_angle_deg": angle_deg}
    design = Task.of(problem).start | shape
    fine = problem.analyse(design).metrics
    slow_ms, slow = mean_ms(lambda: straightforward(problem, design), pick(2, 1))
    fast_ms, fast = mean_ms(lambda: problem.evaluate_one(design), 300)
    errors = ("{:.3f}, {:.3f}".format(*gaps(each, fine)) for each in (slow, fast))
    figures = f"{slow_ms:.0f}", f"{fast_ms:.2f}", f"{slow_ms / fast_ms:.0f}"
    row(label, *figures, *errors, verdict(slow_ms >= 300 * fast_ms))


def mesh_row(profile, thickness_mm):
    """Errors over random designs that meet every constraint."""
    problem = TroughReflector(profile=profile, thickness_mm=thickness_mm)
    space, goal, rng, errors = Task.of(problem).space, problem.goal(), np.random.default_rng(0), []
    while len(errors) < DESIGNS:
        design = space.decode(rng.random(space.size))
        if goal.met_by(coarse := problem.evaluate_one(design)):
            errors.append(gaps(coarse, problem.analyse(design).metrics))
    cells = ("{:.3f}, {:.3f}".format(*f(errors, axis=0)) for f in (np.median, np.max))
    row(profile, thickness_mm, *cells)


def troughs():
    heading(
        "The trough at 5 frequencies; errors are from the fine mesh. The target is a ratio of 300.",
        "Trough | 2 mm pulses, ms | Search mesh, ms | Ratio | Pulses' error (°, dB)"
        " | Search mesh's error (°, dB) | Verdict",
    )
    for label, sizes in TROUGHS.items():
        trough_row(label, *sizes)


def meshes():
    heading(
        f"The search mesh's error on {DESIGNS} feasible designs.",
        "Profile | Sheet, mm | Median (°, dB) | Largest (°, dB)",
    )
    for profile, thickness_mm in [("trough", 0), ("trough", 3), ("trough", 12), ("polyline", 3)]:
        mesh_row(profile, thickness_mm)


def slot_row(model):
    problem = WaveguideSlot(model=model)
    batch = Batch.of(Task.of(problem).start | {"offset_mm": 1.0, "tilt_deg": 20.0})
    set_up_ms, _ = mean_ms(problem.prepare, 1)
    each_ms, _ = mean_ms(lambda: problem.evaluate(batch), 500)
    row(model, f"{set_up_ms:.0f}", f"{each_ms:.2f}", verdict(each_ms <= 3))


def slots():
    heading(
        "The slot at 21 frequencies. The target is 3 ms.",
        "Model | Set-up with imports, ms | Evaluation, ms | Verdict",
    )
    for model in ("mom", "paper"):
        slot_row(model)


if __name__ == "__main__":
    main(troughs, meshes, slots)
