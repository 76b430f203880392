"""CEOS and Envisat-format products built round the real headers, at their real size, as sparse files."""

import shutil
import struct
from contextlib import suppress

import numpy as np
import pytest
from pyproj import Geod
from scipy.integrate import solve_ivp

import sartools
from sartools import SartoolsError, Window
from tests.support import rasters

ERS_SHAPE = (26567, 4991)
ERS_CORNERS = [  # line, sample, lon and lat, from the leader's map projection record
    (0, 0, 124.630929, 53.701043),
    (0, 4990, 123.138888, 53.907134),
    (26566, 4990, 122.790350, 52.983546),
    (26566, 0, 124.248941, 52.779986),
]
SUMMARY, MAP_PROJECTION, PLATFORM, FACILITY = 10, 20, 30, 200
SPIN = np.array([0, 0, 7.2921159e-5])


def ers_leader(samples):
    return samples / "ers1-slc-leader/LEA_01.001"


def alos2_leader(samples):
    return next((samples / "alos2-leader").glob("LED-*"))


def envisat_header(samples, kind):
    return next((samples / "envisat-format-headers").glob(f"*_{kind}_*"))


def records_of(path):
    """The first record of each type, to alter and join again."""
    data, records = path.read_bytes(), {}
    while data:
        length = int.from_bytes(data[8:12], "big")
        records.setdefault(data[5], bytearray(data[:length]))
        data = data[length:]
    return records


def put(record, first, last, text):
    assert len(str(text)) <= last - first + 1
    record[first - 1 : last] = str(text).rjust(last - first + 1).encode()


def save(path, records):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(records.values()))
    return path


def state_vectors(platform):
    """Seconds of day (n,) and states (n, 6)."""
    count = int(platform[140:144])
    states = [float(platform[386 + 22 * k : 408 + 22 * k]) for k in range(6 * count)]
    return float(platform[160:182]) + float(platform[182:204]) * np.arange(count), np.reshape(states, (-1, 6))


def propagated(time, state, times):
    """Earth-fixed states under gravity with J2, from one known state."""

    def motion(_, y):
        r, v, distance = y[:3], y[3:], np.linalg.norm(y[:3])
        flattening = (
            1.5 * 1.08263e-3 * (6378137 / distance) ** 2 * (np.array([1, 1, 3]) - 5 * (r[2] / distance) ** 2)
        )
        gravity = -3.986004418e14 * r / distance**3 * (1 + flattening)
        return [*v, *(gravity - 2 * np.cross(SPIN, v) - np.cross(SPIN, np.cross(SPIN, r)))]

    ends = (min(*times, time) - 1, max(*times, time) + 1)
    back, on = (
        solve_ivp(motion, (time, end), state, "DOP853", rtol=1e-12, dense_output=True).sol for end in ends
    )
    return np.array([(back if t < time else on)(t) for t in times])


def write_data_file(path, shape, code, lines, prefix=12, record_type=11, descriptor_length=None):
    """`lines` maps a line to its prefix fields, by first byte, and its pixels (samples, 2); others are empty."""
    dtype = np.dtype({"CI*4": ">i2", "C*8": ">f4"}[code])
    size = 2 * dtype.itemsize
    length = prefix + size * shape[1]
    descriptor = bytearray(b" " * (descriptor_length or length))
    descriptor[:12] = struct.pack(">I4BI", 1, 50 if descriptor_length else 63, 192, 18, 18, len(descriptor))
    fields = {(181, 186): shape[0], (187, 192): length, (217, 220): 4 * size, (221, 224): 2, (225, 228): size}
    fields |= {(233, 236): 1, (237, 244): shape[0], (245, 248): 0, (249, 256): shape[1], (257, 260): 0}
    fields |= {(261, 264): 0, (265, 268): 0, (269, 272): "BSQ ", (273, 274): 1, (275, 276): 1, (289, 292): 0}
    fields |= {
        (277, 280): 0 if prefix == 12 else prefix,
        (281, 288): size * shape[1],
        (429, 432): code.ljust(4),
    }
    for place, value in fields.items():
        put(descriptor, *place, value)
    with path.open("wb") as file:
        file.write(descriptor)
        for line, (fields, values) in (dict.fromkeys(range(min(5, shape[0])), ({}, None)) | lines).items():
            head = bytearray(prefix)
            head[:12] = struct.pack(">I4BI", line + 2, 50, record_type, 31, 20, length)
            for first, value in fields.items():
                head[first - 1 : first + 3] = struct.pack(">i", value)
            file.seek(len(descriptor) + line * length)
            file.write(head + (b"" if values is None else values.astype(dtype).tobytes()))
        file.truncate(len(descriptor) + shape[0] * length)
    return path


def speckle(lines, samples, items=2, spot=None, seed=0):
    """Whole lines of digital numbers by line, never zero, with a bright round `spot` (line, sample)."""
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 100, (len(lines), samples, items))
    if items == 2:
        values *= rng.choice([-1, 1], values.shape)
    if spot:
        distance = np.hypot((np.array(lines)[:, None] - spot[0]) / 6, (np.arange(samples) - spot[1]) / 2)
        values[..., 0] += np.rint(20000 * np.exp(-(distance**2) / 2)).astype(int)
    return dict(zip(lines, values, strict=True))


def ers_product(samples, folder, pixels, records=None):
    save(folder / "LEA_01.001", records or records_of(ers_leader(samples)))
    write_data_file(folder / "DAT_01.001", ERS_SHAPE, "CI*4", {k: ({}, v) for k, v in pixels.items()})
    return folder


def envisat_product(samples, folder, kind, pixels):
    header = envisat_header(samples, kind)
    lines, length, dtype = {"IMS": (30308, 20725, ">i2"), "IMP": (9242, 16195, ">u2")}[kind]
    path, start = folder / header.name, header.stat().st_size
    shutil.copyfile(header, path)
    with path.open("r+b") as file:
        for line, values in pixels.items():
            file.seek(start + line * length + 13)
            file.write(struct.pack(">I", line + 1) + values.astype(dtype).tobytes())
        file.truncate(start + lines * length)
    return path


def distance(lon, lat, other_lon, other_lat):
    return np.array(
        Geod(ellps="WGS84").inv(*(list(np.ravel(v)) for v in (lon, lat, other_lon, other_lat)))[2]
    )


def misses(scene, points, height=0.0, **options):
    """Metres from where the scene puts each (line, sample, lon, lat) to its stated place."""
    line, sample, lon, lat = np.transpose(points)
    found = sartools.open_scene(scene, **options).geometry.to_ground(line, sample, height)
    return np.linalg.norm(found - rasters.ecef(lon, lat, height), axis=-1)


def spot_miss(scene, output, lon, lat, height=0.0):
    """Geocode the ground round a place, and give the metres from it to the centre of the bright spot."""
    box = (lon - 0.005, lat - 0.003, lon + 0.005, lat + 0.003)
    options = {"crs": "EPSG:4326", "bounds": box, "res": 5e-5, "looks": (1, 1), "extras": "none"}
    path = next(f for f in sartools.geocode(scene, output, dem=height, **options).files if f.suffix == ".tif")
    power = np.nan_to_num(rasters.read(path))
    weights = np.where(power > power.max() / 1000, power, 0)
    return distance(*(np.average(v, weights=weights) for v in rasters.cell_lonlat(path)), lon, lat).item()


def survives_damage(path, attempt, places, count=60):
    """Cut `path` off or alter it at some of `places`; `attempt` must give a result or our one-line error."""
    rng, sound, outcomes = np.random.default_rng(9), path.read_bytes(), set()
    for trial in range(count):
        data = bytearray(sound)
        if trial % 6 == 0:
            del data[rng.choice(places) :]
        for place in rng.choice(places, 3 if trial % 6 else 0):
            noise = (
                rng.bytes(4),
                bytes(rng.choice(list(b"0123456789-E. "), 4).tolist()),
                b"\0" * 4,
                b"\x7f\xff" * 2,
            )
            data[place : place + 4] = noise[rng.integers(4)][: len(data) - place]
        path.write_bytes(data)
        try:
            attempt()
            outcomes.add("result")
        except SartoolsError as error:
            assert "\n" not in str(error)
            outcomes.add("refusal")
    assert outcomes == {"result", "refusal"}


def describe_and_read(path):
    scene = sartools.open_scene(path)
    assert np.isfinite(sartools.info(scene)["centre"]).all()
    with suppress(SartoolsError):
        next(iter(scene.layers.values())).read(Window(0, 0, 1, 1))


def refusal(call, *arguments, **options):
    with pytest.raises(SartoolsError) as caught:
        call(*arguments, **options)
    return str(caught.value)
