"""Section 3 of Holecz, Lou and van Zyl, "Geocoding of AIRSAR/TOPSAR SAR data", written out with numpy alone.

Three misprints are mended: the radii of curvature need sin² of the latitude, D[0, 1] ends in cos γ,
and the longitude is an arctangent. Angles are radians.
"""

import numpy as np
from numpy import cos, sin

WGS84 = 6378137.0, 0.00669437999015
CLARKE_1866 = 6378206.4, 1 - (6356583.8 / 6378206.4) ** 2


def to_cartesian(s, c, h, lon, lat, heading):
    """Step 1: positions (3, n)."""
    a, e2 = WGS84
    r_e = a / (1 - e2 * sin(lat) ** 2) ** 0.5
    r_n = a * (1 - e2) / (1 - e2 * sin(lat) ** 2) ** 1.5
    r_a = r_e * r_n / (r_e * cos(heading) ** 2 + r_n * sin(heading) ** 2)
    m1 = np.array(
        [
            [-sin(lon), -sin(lat) * cos(lon), cos(lat) * cos(lon)],
            [cos(lon), -sin(lat) * sin(lon), cos(lat) * sin(lon)],
            [0, cos(lat), sin(lat)],
        ]
    )
    m2 = np.array([[0, sin(heading), -cos(heading)], [0, cos(heading), sin(heading)], [1, 0, 0]])
    origin = (r_e * np.array([1, 1, 1 - e2]) - r_a) * m1[:, 2]
    local = (r_a + h) * np.array([cos(c / r_a) * cos(s / r_a), cos(c / r_a) * sin(s / r_a), sin(c / r_a)])
    return m1 @ m2 @ local + origin[:, None]


def to_local(position, shift, rotations=(0, 0, 0), scale=0.0):
    """Step 2: the inverse of the Helmert equation, whose D is in the coordinate-frame convention."""
    (sa, sb, sg), (ca, cb, cg) = sin(rotations), cos(rotations)
    d = np.array(
        [
            [cb * cg, ca * sg + sa * sb * cg, sa * sg - ca * sb * cg],
            [-cb * sg, ca * cg - sa * sb * sg, sa * cg + ca * sb * sg],
            [sb, -sa * cb, ca * cb],
        ]
    )
    return np.linalg.solve((1 + scale) * d, position - np.array(shift)[:, None])


def to_geographic(position, ellipsoid):
    """Step 3: longitude, latitude and height."""
    (x, y, z), (a, e2) = position, ellipsoid
    b, d = a * np.sqrt(1 - e2), np.hypot(x, y)
    theta = np.arctan(z * a / (d * b))
    lat = np.arctan((z + (a * a - b * b) / b * sin(theta) ** 3) / (d - e2 * a * cos(theta) ** 3))
    return np.arctan2(y, x), lat, d / cos(lat) - a / np.sqrt(1 - e2 * sin(lat) ** 2)


def to_utm(lon, lat, zone, ellipsoid):
    """Step 4: the series in longitude to its sixth power, north of the equator. The arc is integrated."""
    a, e2 = ellipsoid
    nodes, weights = np.polynomial.legendre.leggauss(16)
    arc = lat / 2 * (a * (1 - e2) / (1 - e2 * sin(np.outer(lat, nodes + 1) / 2) ** 2) ** 1.5 @ weights)
    n, t, q = a / np.sqrt(1 - e2 * sin(lat) ** 2), np.tan(lat) ** 2, e2 / (1 - e2) * cos(lat) ** 2
    w = (lon - np.radians(6 * zone - 183)) * cos(lat)
    x = w + (1 - t + q) * w**3 / 6 + (5 - 18 * t + t * t + 14 * q - 58 * t * q) * w**5 / 120
    y = w**2 / 2 + (5 - t + 9 * q + 4 * q * q) * w**4 / 24
    y += (61 - 58 * t + t * t + 270 * q - 330 * t * q) * w**6 / 720
    return 500000 + 0.9996 * n * x, 0.9996 * (arc + n * np.tan(lat) * y)
