"""One variable or metric in words: a number, a list over frequency, or a long vector."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from beamsmith.common.arrays import Floats
from beamsmith.contracts.goal import Constraint, Objective
from beamsmith.contracts.units import unit_of
from beamsmith.results.band_metrics import Judge
from beamsmith.results.formatting import Digits

# Layout choices: the longest lists that are written out, with frequencies and without.
_MOST_FREQUENCIES = 5
_MOST_ENTRIES = 4
# As in an `Objective`: 1 if less is better.
_USUAL_SIGNS = {
    **dict.fromkeys(("vswr", "sll_db", "sidelobe_db", "error_db", "error_deg"), 1),
    **dict.fromkeys(("gain_loss_db", "ripple_db", "mask_excess_db", "s11_db"), 1),
    **dict.fromkeys(("peak_gain_dbi", "realised_gain_dbi", "forward_gain_dbi"), -1),
    **dict.fromkeys(("directivity_dbi", "front_to_back_db", "return_loss_db"), -1),
}


class ValueText(NamedTuple):
    """A few short lines; and for a list that they only sum up, each of its entries."""

    lines: Sequence[str]
    entries: Sequence[str] = ()


def value_text(
    name: str,
    value: Any,
    digits: Digits,
    terms: Sequence[Objective] = (),
    frequencies_mhz: Floats | None = None,
    judge: Judge | None = None,
) -> ValueText:
    """A value with its unit.

    `terms` are the goal's on it, which decide its worst entry. With none, a `judge` may decide.
    """
    unit, entries = f" {unit_of(name)}".rstrip(), np.ravel(value)
    texts = [digits(name, each) for each in entries.tolist()]
    if not np.ndim(value) or not len(texts):
        return ValueText([texts[0] + unit if texts and texts[0] != "-" else "-"])
    numbers = entries.dtype.kind in "iuf" and not np.isnan(entries).all()
    worst = worst_entry(entries, terms or _usual(name)) if numbers and len(texts) > 1 else None
    if frequencies_mhz is not None and numbers:
        note = " (worst)"
        if worst is None and judge and len(texts) > 1:
            worst, note = int(np.argmax(judge.losses)), f" (worst {judge.name})"
        reach = f"range {texts[np.nanargmin(entries)]} to {texts[np.nanargmax(entries)]}{unit}"
        unranked = [reach] if worst is None and len(texts) > 2 and len(set(texts)) > 1 else []
        texts = [f"{t}{unit} at {f:.8g} MHz" for t, f in zip(texts, frequencies_mhz, strict=True)]
        if len(texts) <= _MOST_FREQUENCIES:
            return ValueText([*(t + note * (k == worst) for k, t in enumerate(texts)), *unranked])
        ends = {"least": np.nanargmin(entries), "greatest": np.nanargmax(entries)}
        lines = [f"{word} {texts[k]}" + note * bool(k == worst) for word, k in ends.items()]
        lines += [texts[worst] + note] if worst is not None and worst not in ends.values() else []
        return ValueText([f"at {len(texts)} frequencies:", *lines], texts)
    at_worst = [] if worst is None else [f"worst {texts[worst]}{unit}, entry {worst + 1}"]
    if len(texts) <= _MOST_ENTRIES:
        return ValueText([", ".join(texts) + unit, *at_worst])
    if len(set(texts)) == 1:
        return ValueText([f"{len(texts)} values, all {texts[0]}{unit}"])
    reach = f", {texts[np.nanargmin(entries)]} to {texts[np.nanargmax(entries)]}" if numbers else ""
    return ValueText([f"{len(texts)} values{reach}{unit * numbers}", *at_worst], texts)


def _usual(name: str) -> list[Objective]:
    """What engineers want of a metric that the goal does not name, where there is no doubt."""
    signs = [sign for ending, sign in _USUAL_SIGNS.items() if name.endswith(ending)]
    signs += [-1] * (name == "gain_dbi")  # a longer name may be of a gain that is not wanted
    return [Objective(name, sign) for sign in signs]


def worst_entry(values: Floats, terms: Sequence[Objective]) -> int | None:
    """The entry with the least margin, or that counts for the objective; None with no term."""
    if not terms:
        return None
    limits = [each for each in terms if isinstance(each, Constraint)]
    losses = [each.sign * (values - each.bound) for each in limits] or [terms[0].sign * values]
    return int(np.argmax(np.max(losses, axis=0)))  # NaN, which fails a design, comes first
