"""The grammar of annotations: odd lines, odd encodings, round trips, and damage."""

import codecs
import random
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sartools
from sartools import SartoolsError
from sartools.formats.uavsar.annotation import Entry, parse, render
from tests.support import uavsar

SEEDED = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def test_comments_units_and_empty_values_are_told_from_keys_and_values():
    text = """; a comment = with an equals sign
    Steering Angle (90 is Boresite) (deg) = 90 ; near = far
    URL = http://example.invalid/p?job=1
    Applied   (&) = Yes ! Yes or No
    Pressure ( ) =
    Corner (deg) = N/A
    """
    assert parse(text) == {
        "steering angle (90 is boresite)": "90",
        "url": "http://example.invalid/p?job=1",
        "applied": "Yes",
    }


@pytest.mark.parametrize(
    "change",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.upper().replace("TEST SITÉ", "Test sité").encode("cp1252"),
        lambda text: text.replace("46.9", "46,9").replace(" = ", "\t=\t").replace("\n", "\r\r").encode(),
    ],
)
def test_annotation_saved_another_way_gives_the_same_scene(tmp_path, change):
    annotation, _ = uavsar.polsar(tmp_path, layers=("hhhh",))
    text = annotation.read_text().replace("Test site", "Test sité")
    annotation.write_text(text, encoding="utf-8")
    clean = sartools.info(annotation)
    annotation.write_bytes(change(text))
    changed = sartools.info(annotation)
    assert changed | {"name": ""} == clean | {"name": ""}
    assert (changed["site"], changed["layers"]) == ("Test sité", ["hhhh"])


@SEEDED
@given(
    st.floats(-1e7, 1e7),
    st.integers(),
    st.from_regex(r'[A-Z][\w<>&"=(),]*( [\w<>&"=]+)*', fullmatch=True, alphabet=st.characters(codec="ascii")),
)
def test_written_values_are_read_back(real, whole, words):
    values = parse(
        render(["title", Entry("A (b)", "m", real, "x = y"), Entry("N", "-", whole), Entry("T", "&", words)])
    )
    assert float(values["a (b)"]) == pytest.approx(real, abs=1e-12)
    assert (int(values["n"]), values["t"], len(values)) == (whole, words, 3)


@SEEDED
@given(st.text() | st.just("x\nPeg Latitude (deg) = 0 ; y ! z"))
def test_any_text_stays_within_its_own_value(text):
    time = datetime(2017, 9, 1, 16, 19, 37, tzinfo=UTC)
    written = render([text, Entry("Site", "&", f"a {text} z"), Entry("Time", "&", time)])
    values = parse(written.encode("ascii").decode())
    assert list(values) == ["site", "time"]
    assert values["site"].endswith("z")
    assert values["time"] == "1-Sep-2017 16:19:37 UTC"


@pytest.mark.parametrize("ending", ["HHHH_CX_01.mlc", "HHHH_CX_01.grd"])
def test_cut_off_or_altered_annotation_gives_a_result_or_our_own_error(tmp_path, ending):
    annotation, values = uavsar.polsar(tmp_path, keys=uavsar.ground_keys((120, 100)), layers=("hhhh",))
    raster = tmp_path / f"{uavsar.NAME.partition('{')[0]}{ending}"
    values["hhhh"].tofile(raster)
    text, draw, results = annotation.read_text(), random.Random(4), 0
    wrong = [
        "0",
        "-1",
        "1e308",
        "-1e308",
        "1e-320",
        "nan",
        "inf",
        "x",
        "1 2",
        "",
        "99999",
        "31-Feb-0000 99:99:99",
        "\0",
    ]
    lines = text.splitlines()
    damaged = [text[: draw.randrange(len(text))] for _ in range(25)]
    for number, line in enumerate(lines):
        for value in draw.sample(wrong, 4):
            damaged.append(
                "\n".join([*lines[:number], f"{line.partition('=')[0]}= {value}", *lines[number + 1 :]])
            )
    for version in damaged:
        annotation.write_text(version)
        with suppress(SartoolsError):
            results += bool(sartools.info(raster)["corners"])
    assert 0 < results < len(damaged)
