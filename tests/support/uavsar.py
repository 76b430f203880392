"""UAVSAR products for tests, and their geometry by PROJ's `sch`, which shares no code with ours."""

import re
import shutil
from dataclasses import dataclass

import numpy as np
from pyproj import Transformer

from tests.support.rasters import ecef

NAME = "tstsit_21003_21004_002_210120_L090{}_CX_01"
PRODUCTS = ("hhhh", "hvhv", "vvvv", "hhhv", "hhvv", "hvvv")
SPACING = 5.556e-05
_PLACE = ("set_rows", "set_cols", "row_addr", "col_addr", "row_mult", "col_mult")


@dataclass(frozen=True)
class Flight:
    lon: float = -110.3
    lat: float = 46.9
    heading: float = -150.0
    altitude: float = 12500.0

    @classmethod
    def of(cls, annotation):
        keys = ("set_plon", "set_plat", "set_phdg", "Global Average Altitude")
        return cls(*(number(annotation, key) for key in keys))

    @property
    def sch(self):
        return Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=sch +ellps=WGS84 "
            f"+plat_0={self.lat} +plon_0={self.lon} +phdg_0={self.heading}"
        )

    def ground(self, s, c, h):
        return self.sch.transform(s, c, h, direction="INVERSE")

    def radar(self, lon, lat, height):
        """s and slant range."""
        s, _, _ = self.sch.transform(lon, lat, height)
        aircraft = ecef(*self.ground(s, 0 * s, 0 * s + self.altitude))
        return s, np.linalg.norm(ecef(lon, lat, height) - aircraft, axis=-1)

    def keys(self):
        return {
            "Site Description": "Test site",
            "Peg Latitude (deg)": self.lat,
            "Peg Longitude (deg)": self.lon,
            "Peg Heading (deg)": self.heading,
            "Global Average Altitude (m)": self.altitude,
            "Global Average Terrain Height (m)": 500.0,
            "Look Direction (&)": "Left",
            "Center Wavelength (cm)": 23.84,
            "Average Pulse Repetition Interval (ms)": 2.5,
            "Start Time of Acquisition (&)": "20-Jan-2021 20:40:36 UTC",
        }


def number(annotation, key):
    return float(re.search(rf"^{re.escape(key)} +\(.*?\) *= *(\S+)", annotation.read_text(), re.MULTILINE)[1])


def raster_keys(prefixes, *values):
    return {
        f"{prefix}.{key}": value
        for prefix in prefixes.split()
        for key, value in zip(_PLACE, values, strict=True)
    }


def write_annotation(path, keys):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        "".join(f"{key} = {value} ; a = comment\n" for key, value in keys.items() if value is not None)
    )
    return path


def polsar(folder, flight=None, shape=(120, 100), keys=None, layers=PRODUCTS):
    """An annotation with no grid of its own and seeded `.mlc` files; and the values in those."""
    listed = (flight or Flight()).keys() | raster_keys(
        "mlc_pwr mlc_mag", *shape, -400.0, 16000.0, 7.2, 4.99654098
    )
    listed |= {f"mlc{name.upper()}": f"{NAME.format(name.upper())}.mlc" for name in PRODUCTS}
    annotation = write_annotation(folder / f"{NAME.format('')}.ann", listed | (keys or {}))
    random, values = np.random.default_rng(1), {}
    for name in layers:
        values[name] = random.gamma(9, 0.01, shape).astype("<f4")
        if name[:2] != name[2:]:
            values[name] = (values[name] * np.exp(1j * random.uniform(-3, 3, shape))).astype("<c8")
        values[name].tofile(folder / f"{NAME.format(name.upper())}.mlc")
    return annotation, values


def ground_keys(shape, lat=46.8, lon=-110.2):
    return raster_keys("grd_pwr grd_mag hgt", *shape, lat, lon, -SPACING, SPACING)


def real_annotation(samples, start, folder):
    source = next((samples / "uavsar-annotations").glob(f"{start}*"))
    return shutil.copyfile(source, folder / source.name)


def sparse_file(annotation, key, prefix, dtype):
    """A listed file at its real size, which takes no room until it is written to."""
    name = re.search(rf"^{key} += *(\S+)", annotation.read_text(), re.MULTILINE)[1]
    shape = tuple(int(number(annotation, f"{prefix}.{size}")) for size in _PLACE[:2])
    return np.memmap(annotation.parent / name, dtype, "w+", shape=shape)
