"""What an analysis hands back beside its metrics. Plots and exporters know only these kinds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from beamsmith.common.display import ShownAsFigure
from beamsmith.common.errors import PluginError
from beamsmith.common.text import read_verbatim

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Artefact(ShownAsFigure):
    """The base of every kind. Fields are stored under their own names."""

    kind: ClassVar[str]
    title: str = field(default="", kw_only=True)

    def _shape(self, name: str, *shape: int | None, dtype: type = float) -> int:
        """Make a field an array of this shape (None: any length), and give its first length."""
        if getattr(self, name) is None:
            return 0
        array: Array = np.array(getattr(self, name), dtype=dtype, ndmin=len(shape))
        if array.ndim != len(shape) or any(
            wanted not in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
        ):
            expected = " x ".join("any" if each is None else str(each) for each in shape)
            raise PluginError(
                f"{type(self).__name__}.{name} has shape {array.shape}; it must be {expected}"
            )
        object.__setattr__(self, name, array)
        return len(array)


@dataclass(frozen=True, eq=False)
class Excitation(Artefact):
    """Element positions (N x 3) and complex weights, for a pattern of sum w exp(+j 2 pi r . s)."""

    kind = "excitation"
    positions_wl: Array
    weights: Array
    frequency_mhz: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._shape("weights", self._shape("positions_wl", None, 3), dtype=complex)


@dataclass(frozen=True, eq=False)
class Surface(Artefact):
    """Absolute height `z_mm[ix, iy]` on a regular grid in the antenna frame.

    `rim_mm` (M x 2) is the edge to trim to, and `nominal_z_mm` the surface before shaping.
    """

    kind = "surface"
    x_mm: Array
    y_mm: Array
    z_mm: Array
    rim_mm: Array | None = field(default=None, kw_only=True)
    nominal_z_mm: Array | None = field(default=None, kw_only=True)
    y_down: bool = field(default=False, kw_only=True)
    """Whether y grows downwards on a drawing."""

    def __post_init__(self) -> None:
        grid = self._shape("x_mm", None), self._shape("y_mm", None)
        self._shape("z_mm", *grid)
        self._shape("nominal_z_mm", *grid)
        self._shape("rim_mm", None, 2)


@dataclass(frozen=True, eq=False)
class Outline(Artefact):
    """A shape to cut or bend (M x 2).

    `feeds_mm` marks feed points, and `frame_mm` is a line round it for reference, such as a wall.
    """

    kind = "outline"
    points_mm: Array
    closed: bool = field(default=True, kw_only=True)
    feeds_mm: Array | None = field(default=None, kw_only=True)
    frame_mm: Array | None = field(default=None, kw_only=True)
    axes: Sequence[str] = field(default=("x", "y"), kw_only=True)

    def __post_init__(self) -> None:
        for name in ("points_mm", "feeds_mm", "frame_mm"):
            self._shape(name, None, 2)


@dataclass(frozen=True, eq=False)
class Sweep(Artefact):
    """Complex reflection against frequency. Without `reference_ohm` it is a guide mode's.

    `band_mhz` has a row (low, high) for each band that the metrics cover; by default, all of it.
    """

    kind = "sweep"
    frequency_mhz: Array
    gamma: Array
    reference_ohm: float | None = field(default=None, kw_only=True)
    band_mhz: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._shape("gamma", self._shape("frequency_mhz", None), dtype=complex)
        self._shape("band_mhz", None, 2)


@dataclass(frozen=True, eq=False)
class Cut(Artefact):
    """Patterns against angle: `level_db` has a row for each frequency, or for each label.

    The mask and the target have a value for each angle, and NaN where there is none.
    """

    kind = "cut"
    angle_deg: Array
    level_db: Array
    plane: str = field(default="theta", kw_only=True)
    """Such as "azimuth" (clockwise from the beam) or "elevation" (up from the horizon)."""
    unit: str = field(default="dB", kw_only=True)
    """Either "dBi", or "dB" for relative levels."""
    frequency_mhz: Array | None = field(default=None, kw_only=True)
    labels: Sequence[str] = field(default=(), kw_only=True)
    gain_dbi: Array | None = field(default=None, kw_only=True)
    """The antenna's peak gain, for each row."""
    upper_db: Array | None = field(default=None, kw_only=True)
    lower_db: Array | None = field(default=None, kw_only=True)
    target_db: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        angles = self._shape("angle_deg", None)
        rows = self._shape("level_db", None, angles)
        for name in ("frequency_mhz", "gain_dbi"):
            self._shape(name, rows)
        for name in ("upper_db", "lower_db", "target_db"):
            self._shape(name, angles)

    @property
    def row_names(self) -> list[str]:
        """What tells each row from the others: its label, its frequency, or else its number."""
        if len(self.labels) == len(self.level_db):
            return list(self.labels)
        if self.frequency_mhz is not None:
            return [f"{each:g} MHz" for each in self.frequency_mhz]
        return [f"pattern {number + 1}" for number in range(len(self.level_db))]


@dataclass(frozen=True, eq=False)
class Map(Artefact):
    """A pattern `level_db[iu, iv]` over direction cosines, NaN where it is not visible.

    Each region is a named outline in (u, v), M x 2, whose rings are parted by a row of NaN.
    """

    kind = "map"
    u: Array
    v: Array
    level_db: Array
    unit: str = field(default="dB", kw_only=True)
    regions: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    contours_db: Array | None = field(default=None, kw_only=True)
    """Levels worth a contour line, such as that at the edge of coverage."""
    v_down: bool = field(default=False, kw_only=True)
    """Whether v grows southwards, so that north is up when it is drawn downwards."""
    dark_regions: Sequence[str] = field(default=(), kw_only=True)
    """Those of the regions that the beam is not to serve. No sidelobe is marked in the others."""

    def __post_init__(self) -> None:
        self._shape("level_db", self._shape("u", None), self._shape("v", None))
        self._shape("contours_db", None)


@dataclass(frozen=True, eq=False)
class Footprint(Artefact):
    """A satellite's beam on the ground: `level_dbi[ilon, ilat]`, NaN beyond the horizon.

    Both axes rise in even steps, so longitudes run on past ±180°. Zones, outlines and the limb are
    rows of longitude and latitude, in lines parted by a row of NaN. A line of one row is a station.
    """

    kind = "footprint"
    lon_deg: Array
    lat_deg: Array
    level_dbi: Array
    satellite_lon_deg: float = field(kw_only=True)
    cross_polar_dbi: Array | None = field(default=None, kw_only=True)
    frequency_mhz: float | None = field(default=None, kw_only=True)
    contours_dbi: Array | None = field(default=None, kw_only=True)
    """Levels worth a contour line of their own, such as those that the zones ask for."""
    zones: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    dark_zones: Sequence[str] = field(default=(), kw_only=True)
    """Those of the zones in which the beam must be weak."""
    margins_db: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    """For each zone that has limits; negative where one is missed."""
    outlines: Array | None = field(default=None, kw_only=True)
    """Coasts and borders to draw behind the zones."""
    limb: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        grid = self._shape("lon_deg", None), self._shape("lat_deg", None)
        for name in ("level_dbi", "cross_polar_dbi"):
            self._shape(name, *grid)
        for name in ("outlines", "limb"):
            self._shape(name, None, 2)
        self._shape("contours_dbi", None)


@dataclass(frozen=True, eq=False)
class Sphere(Artefact):
    """A pattern `level_db[itheta, iphi]` all round, or over a ground in the upper half alone.

    Theta is measured from +z, and phi from +x towards +y.
    """

    kind = "sphere"
    theta_deg: Array
    phi_deg: Array
    level_db: Array
    unit: str = field(default="dB", kw_only=True)

    def __post_init__(self) -> None:
        self._shape("level_db", self._shape("theta_deg", None), self._shape("phi_deg", None))


@dataclass(frozen=True, eq=False)
class Table(Artefact):
    """Columns of numbers or text, of one length, in order. Their names carry units.

    One with a column `frequency_mhz` is also drawn against frequency, with the goal's limits on
    the columns that are named as metrics. `band_mhz` is then as in a `Sweep`.
    """

    kind = "table"
    columns: Mapping[str, Array]
    band_mhz: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        columns = {name: np.asarray(values) for name, values in self.columns.items()}
        if len({values.shape for values in columns.values()}) > 1:
            raise PluginError(f"the columns {', '.join(columns)} of a Table differ in length")
        object.__setattr__(self, "columns", columns)
        self._shape("band_mhz", None, 2)


@dataclass(frozen=True, eq=False)
class Text(Artefact):
    """A text file, such as a solver's input for the final design."""

    kind = "text"
    text: str
    suffix: str = field(default=".txt", kw_only=True)
    encoding: str = field(default="utf-8", kw_only=True)
    """The encoding of the exported file, by Python's name. Line ends are those in `text`."""
    byte_order_mark: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        try:
            if self.encoding != "utf-8":
                self.as_bytes()
        except (LookupError, UnicodeError) as error:
            raise PluginError(f"a Text cannot be written as {self.encoding}: {error}") from None

    @classmethod
    def read(cls, path: str | Path, *, max_bytes: int = 2**28) -> Self:
        """A user's file, with its own line ends and encoding, so that it is exported unchanged."""
        text, encoding = read_verbatim(path, max_bytes=max_bytes)
        return cls(
            text.removeprefix("\ufeff"),
            suffix=Path(path).suffix or ".txt",
            encoding=encoding,
            byte_order_mark=text.startswith("\ufeff"),
        )

    def as_bytes(self) -> bytes:
        """The file's content."""
        return (("\ufeff" if self.byte_order_mark else "") + self.text).encode(self.encoding)


KINDS: dict[str, type[Artefact]] = {
    each.kind: each
    for each in (Excitation, Surface, Outline, Sweep, Cut, Map, Footprint, Sphere, Table, Text)
}
