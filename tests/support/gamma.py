"""GAMMA parameter files for a circular orbit in the plane of the prime meridian, where geometry is a closed form."""

import numpy as np

RADIUS, RATE = 7.07e6, 1.06e-3  # metres; radians a second
LINE_TIME, NEAR, SPACING = 0.01, 8.5e5, 10.0


def parameters(start=43200.0, shape=(40, 30), first_vector=None, **changes):
    """The satellite crosses the equator northward, looking east, at the first line."""
    values = {
        "title": "simulated: 12:00",
        "sensor": "ERS2",
        "date": "1999 12 31",
        "start_time": f"{start:.6f}  s",
        "end_time": f"{start + (shape[0] - 1) * LINE_TIME:.6f}  s",
        "azimuth_line_time": f"{LINE_TIME:.7e}  s",
        "line_header_size": 0,
        "range_samples": shape[1],
        "azimuth_lines": shape[0],
        "image_format": "FLOAT",
        "image_geometry": "SLANT_RANGE",
        "range_pixel_spacing": f"{SPACING:.6f}  m",
        "near_range_slc": f"{NEAR:.4f}  m",
        "far_range_slc": f"{NEAR + (shape[1] - 1) * SPACING:.4f}  m",
        "azimuth_deskew": "ON",
        "azimuth_angle": "90.0000  degrees",
        "radar_frequency": "5.3000000e+09  Hz",
        "number_of_state_vectors": 7,
        "time_of_first_state_vector": f"{start - 30 if first_vector is None else first_vector:.6f}  s",
        "state_vector_interval": "10.000000  s",
    }
    for number, angle in enumerate(RATE * np.arange(-30, 31, 10), 1):
        cos, sin = RADIUS * np.cos(angle), RADIUS * np.sin(angle)
        values[f"state_vector_position_{number}"] = f"{cos:.4f} 0.0 {sin:.4f}  m m m"
        values[f"state_vector_velocity_{number}"] = f"{-RATE * sin:.5f} 0.0 {RATE * cos:.5f}  m/s m/s m/s"
    lines = [f"{key}:  {value}\n" for key, value in (values | changes).items()]
    return "Gamma Interferometric SAR Processor (ISP) - Image Parameter File\n\n" + "".join(lines)
