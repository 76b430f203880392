"""Telling what a DEM's heights are measured from, and in which unit. A guess would be tens of metres wrong."""

import logging
import re
from pathlib import PurePath

from sartools.errors import SartoolsError
from sartools.geometry.vertical import GEOID_FILES, VerticalDatum, stated_datum
from sartools.gis.raster import PathLike, Raster
from sartools.gis.spec import VERTICAL_DATUM_TAG

log = logging.getLogger(__name__)

# The whole file names that the producers give their tiles. A name that merely mentions a product may be
# a converted copy: ISCE and OpenTopography both hand out SRTM heights above the ellipsoid.
_PRODUCTS = {
    r"[ns]\d\d[ew]\d\d\d(\.srtmgl[13]s?)?\.hgt(\.zip|\.gz)?": "egm96",
    r"[ns]\d\d_[ew]\d\d\d_[13]arc_v\d\.(tif|bil|dt[12])": "egm96",
    r"srtm_\d\d_\d\d\.(tif|asc)": "egm96",
    r"nasadem_hgt_[ns]\d\d[ew]\d\d\d\.(hgt|tif|zip)": "egm96",
    r"alpsmlc30_[ns]\d\d\d[ew]\d\d\d_dsm\.tif": "egm96",
    r"copernicus_dsm_(cog_)?\d\d_[ns]\d\d_\d\d_[ew]\d\d\d_\d\d_dem\.(tif|dt[12])": "egm2008",
}
_FOOT, _US_FOOT = 0.3048, 1200 / 3937
_UNITS = {
    "": 1.0,
    "m": 1.0,
    "metre": 1.0,
    "meter": 1.0,
    "dm": 0.1,
    "cm": 0.01,
    "centimetre": 0.01,
    "mm": 1e-3,
}
_UNITS |= {"ft": _FOOT, "foot": _FOOT, "feet": _FOOT, "international foot": _FOOT}
_UNITS |= {
    "us survey foot": _US_FOOT,
    "us survey feet": _US_FOOT,
    "us-ft": _US_FOOT,
    "ftus": _US_FOOT,
    "foot_us": _US_FOOT,
}


def dem_datum(raster: Raster, given: str | None, geoid: PathLike | None) -> VerticalDatum:
    """From the user's word, else the file's CRS, its tag, or its name as a tile of a known product."""
    in_crs = stated_datum(raster.crs) if raster.crs else None
    in_tag = raster.dataset.tags().get(VERTICAL_DATUM_TAG)
    stated = in_crs or (in_tag if in_tag in ("ellipsoid", *GEOID_FILES) else None)
    if given:
        if stated and stated != given:
            log.warning(
                "%s says that its heights are above %s; using --dem-datum %s", raster.path, stated, given
            )
        return VerticalDatum.named(given, geoid)
    if raster.crs and (datum := VerticalDatum.of_crs(raster.crs, geoid)):
        return datum
    if name := stated or _product_datum(raster):
        return VerticalDatum.named(name, geoid)
    raise SartoolsError(
        f"{raster.path}: the file does not say what its heights are measured from; "
        "give --dem-datum ellipsoid, egm96 or egm2008"
    )


def _product_datum(raster: Raster) -> str | None:
    """A VRT counts as a product when all its sources are tiles of one."""
    tiles = raster.dataset.files[1:] if raster.dataset.driver == "VRT" else [raster.path]
    names = [PurePath(tile).name.lower() for tile in tiles if not tile.lower().endswith((".ovr", ".aux.xml"))]
    datums = {next((d for pattern, d in _PRODUCTS.items() if re.fullmatch(pattern, n)), None) for n in names}
    return datums.pop() if len(datums) == 1 else None


def metres_per_unit(raster: Raster) -> float:
    """From the band's unit, else from the vertical axis of the CRS. A depth counts downward."""
    axes = raster.crs.axis_info if raster.crs else []
    sign = -1 if len(axes) == 3 and axes[2].direction == "down" else 1
    unit = (raster.dataset.units[0] or "").strip().lower()
    if not unit and len(axes) == 3:
        return sign * axes[2].unit_conversion_factor
    factor = _UNITS.get(unit) or _UNITS.get(unit.removesuffix("s"))
    if factor is None:
        raise SartoolsError(
            f"{raster.path}: its unit {unit!r} is not a length that sartools knows; use metres or feet"
        )
    return sign * factor
