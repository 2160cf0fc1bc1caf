"""The frequencies behind a design's metrics, as its tables against frequency give them."""

from functools import cached_property
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from beamsmith.common.arrays import Floats
from beamsmith.contracts.artefacts import Table
from beamsmith.contracts.records import Solution

_COLUMN = "frequency_mhz"
_METRIC = "frequencies_mhz"
_IMPEDANCE = ("resistance_ohm", "reactance_ohm", "normalised_resistance", "normalised_reactance")


class Judge(NamedTuple):
    """A figure that ranks the entries of another: its name, and its value at each of them."""

    name: str
    losses: Floats


class BandMetrics:
    """A list's length alone proves nothing, so its values must also stand in such a table."""

    def __init__(self, design: Solution) -> None:
        self._design = design

    @cached_property
    def _tables(self) -> list[Table]:
        tables = (each for each in self._design.artefacts.values() if isinstance(each, Table))
        return [each for each in tables if _is_numbers(each.columns.get(_COLUMN))]

    def frequencies_mhz(self, name: str, values: Any) -> Floats | None:
        """The frequency of each entry of a list, if it has one entry for each."""
        if not _is_numbers(values) or name == _METRIC:
            return None
        for table in self._tables:
            if not _is_numbers(column := table.columns.get(name)):
                continue
            rows_mhz = table.columns[_COLUMN]
            distinct = np.array(list(dict.fromkeys(rows_mhz.tolist())))
            if len(distinct) == len(values) and all(
                np.isclose(column[rows_mhz == each], value, equal_nan=True).any()
                for each, value in zip(distinct, values, strict=True)
            ):
                return distinct
        # A problem with no such table may still list its frequencies as a metric.
        listed = self._design.metrics.get(_METRIC)
        if not self._tables and _is_numbers(listed) and len(listed) == len(values):
            return np.asarray(listed)
        return None

    def judge(self, name: str, frequencies_mhz: Floats) -> Judge | None:
        """For a list that is good neither high nor low: the VSWR of an impedance, or the error
        from a target, as `hpbw_error_deg` is that of `hpbw_deg`."""
        stem, _, unit = name.rpartition("_")
        other = "vswr" if name in _IMPEDANCE else f"{stem}_error_{unit}"
        for table in self._tables:
            if name in table.columns and _is_numbers(column := table.columns.get(other)):
                rows = table.columns[_COLUMN] == frequencies_mhz[:, None]
                if rows.any(axis=1).all():
                    losses = np.where(rows, np.abs(column), 0).max(axis=1)
                    return Judge("VSWR" if other == "vswr" else "error", losses)
        return None

    def frequency_of(self, name: str, value: Any) -> float | None:
        """Where in the band a metric has this value, if that is at one frequency of several."""
        if not isinstance(value, float):
            return None
        for table in self._tables:
            if _is_numbers(column := table.columns.get(name)):
                rows_mhz = table.columns[_COLUMN]
                found = np.unique(rows_mhz[np.isclose(column, value, rtol=1e-9, atol=0)])
                if len(found) == 1 < len(np.unique(rows_mhz)):
                    return float(found[0])
        return None


def _is_numbers(values: Any) -> TypeGuard[Floats]:
    return np.ndim(values) == 1 and np.asarray(values).dtype.kind in "iuf" and len(values) > 0
