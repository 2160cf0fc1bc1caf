"""Checks on the options that a study hands to a library. They are data, and never name code."""

import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from beamsmith import Evaluator, Goal, InputError, Problem, Real, Task

_TRIAL_VARIABLES = 3


def known_name(what: str, name: str, valid: Collection[str]) -> str:
    """The library's own spelling of a name, whatever its letter case and punctuation."""

    def bare(text: str) -> str:
        return re.sub("[-_ ]", "", text.lower()).replace("iii", "3").replace("ii", "2")

    for each in valid:
        if bare(each) == bare(name):
            return each
    raise InputError.unknown(what, name, valid)


def check_value(
    name: str, value: Any, usual: Any, texts: Mapping[str, str], *, signed: bool
) -> None:
    """Refuse a value of another kind than the `usual` one, which is None where any number will do.

    `texts` has a pattern for each option that takes text, and no other may: some libraries
    evaluate a string. Only a `signed` option may be negative: the libraries seldom check.
    """
    depth = 0 if isinstance(usual, int | float) else 2
    if name in texts and (isinstance(value, str) or isinstance(usual, str)):
        if not (isinstance(value, str) and re.fullmatch(texts[name], value)):
            raise InputError(f"{name}: should match {texts[name]}, not {value!r}")
    elif isinstance(usual, bool):
        if not isinstance(value, bool):
            raise InputError(f"{name}: should be true or false, not {value!r}")
    elif not _is_numeric(value, depth):
        rows = ", in rows of one length" if isinstance(value, list) and depth else ""
        raise InputError(f"{name}: should be numeric and finite{rows}, not {value!r}")
    elif not signed and np.min(value) < 0:
        raise InputError(f"{name}: should not be negative, as {value!r} is")


def _is_numeric(value: Any, depth: int) -> bool:
    if isinstance(value, list | tuple):
        lengths = {len(each) if isinstance(each, list | tuple) else None for each in value}
        return depth > 0 and len(lengths) == 1 and all(_is_numeric(v, depth - 1) for v in value)
    return type(value) is not bool and isinstance(value, int | float) and math.isfinite(value)


class _Bowls(Problem):
    name = "bowls"
    count: int

    def variables(self) -> list[Real]:
        return [Real("x", 0, 1, size=_TRIAL_VARIABLES)]

    def goal(self) -> Goal:
        return Goal(minimise=[f"f{k}" for k in range(self.count)])

    def evaluate(self, x: Any) -> dict[str, Any]:
        centres = ((k + 0.7) / (self.count + 1) for k in range(self.count))
        return {f"f{k}": ((x["x"] - at) ** 2).sum(axis=1) for k, at in enumerate(centres)}


def try_out(
    what: str, search: Callable[[Evaluator], object], objectives: int, evaluations: int
) -> None:
    """Search a trivial problem briefly: a library finds most bad values only once it runs."""
    try:
        with warnings.catch_warnings(action="ignore"):
            Evaluator(Task.of(_Bowls(count=objectives)), evaluations=evaluations).run(search)
    except Exception as error:
        raise InputError(
            f"{what} does not run with these options: {type(error).__name__}: {error}"
        ) from None
