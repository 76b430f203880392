"""The reference track of a UAVSAR flight, which places every slant-range image of it."""

from __future__ import annotations

import numpy as np

from sartools.formats.uavsar.annotation import Annotation
from sartools.formats.uavsar.description import look_side, start_time, wavelength
from sartools.formats.uavsar.layout import Layout
from sartools.geometry.doppler import DopplerTable
from sartools.geometry.range_axis import SlantRangeAxis
from sartools.geometry.range_doppler import RangeDopplerGeometry
from sartools.geometry.sch import Peg

# Annotations give no speed, but comments in some do, and it is this distance for each pulse: 221 m/s at
# 2.480 ms, 177 m/s at 3.091 ms. Only times depend on it, and positions in images that are not at zero Doppler.
_METRES_PER_PULSE = 0.548
_CRUISING_SPEED = 220.0
_RESKEW = "Reskew Doppler Near Mid Far"


def zero_doppler_geometry(annotation: Annotation, layout: Layout) -> RangeDopplerGeometry:
    """Rows are planes of constant s, and columns are slant ranges from the track.

    Motion compensation has removed yaw, pitch and roll, so they must not be applied to positions.
    """
    lon, lat, heading = (
        annotation.number(f"Peg {name}", f"set_p{short}")
        for name, short in (("Longitude", "lon"), ("Latitude", "lat"), ("Heading", "hdg"))
    )
    altitude = annotation.number("Global Average Altitude", "Average GPS Altitude", "Average Altitude")
    terrain = annotation.number("Global Average Terrain Height", "Average Terrain Height")
    first, last = layout.first[0], layout.first[0] + layout.shape[0] * layout.spacing[0]
    if not (abs(lat) <= 90 and -1e3 < terrain < altitude < 1e5 and -5e6 < first < last < 5e6):
        raise ValueError(
            f"a flight at latitude {lat:g}, {altitude:g} m over terrain at {terrain:g} m, "
            f"from s = {first:g} to {last:g} m makes no sense"
        )
    start, ground_speed = start_time(annotation), speed(annotation)
    epoch = start.replace(hour=0, minute=0, second=0)
    # All images of a product share one clock, on which its first single-look line is seen at the start time.
    origins = ("slc_mag.row_addr", "slt.row_addr", "Segment 1 Data Starting Azimuth")
    origin = annotation.number(*origins) if annotation.has(*origins) else first
    time_at_peg = (start - epoch).total_seconds() - origin / ground_speed
    return RangeDopplerGeometry(
        shape=layout.shape,
        epoch=epoch,
        wavelength=wavelength(annotation),
        look_side=look_side(annotation),
        reference_height=terrain,
        orbit=Peg.from_degrees(lon, lat, heading).track(altitude, ground_speed, (first, last), time_at_peg),
        first_time=time_at_peg + first / ground_speed,
        line_interval=layout.spacing[0] / ground_speed,
        range_axis=SlantRangeAxis(layout.first[1], layout.spacing[1]),
    )


def speed(annotation: Annotation) -> float:
    """Along the s axis, in m/s."""
    if annotation.has("Average Along Track Velocity"):
        value = annotation.number("Average Along Track Velocity")
    elif annotation.has("Average Pulse Repetition Interval"):
        value = 1e3 * _METRES_PER_PULSE / annotation.number("Average Pulse Repetition Interval")
    else:
        return _CRUISING_SPEED
    if not 10 < value < 1e3:
        raise ValueError(f"its pulse repetition interval or velocity gives a speed of {value:g} m/s")
    return value


def reskew_doppler(annotation: Annotation, layout: Layout) -> DopplerTable | None:
    """A parabola through the Doppler at near, middle and far range; None where that is zero or not given."""
    frequencies = annotation.numbers(3, _RESKEW) if annotation.has(_RESKEW) else []
    if not any(frequencies):
        return None
    across = np.linspace(0, 1, 129)
    ranges = layout.first[1] + across * max(layout.shape[1] - 1, 1) * layout.spacing[1]
    return DopplerTable.from_grid(0, ranges, np.polyval(np.polyfit([0, 0.5, 1], frequencies, 2), across))
