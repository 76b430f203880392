"""The README's commands run as written, and the manual's links lead somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from tests.support import rasters

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", README, re.DOTALL | re.MULTILINE)


def test_the_first_screen_gets_a_newcomer_to_pictures(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(line)
        assert (program, cli(*arguments).code) == ("sartools", 0), line
    script = {}
    exec("".join(blocks("python")), script)
    assert script["result"]["vv"].is_file()
    for picture in re.findall(r"`([\w/]+\.png)`", README):
        assert rasters.read(picture).std() > 10
    # The demo's ground has a gamma0 of 0.1 everywhere.
    flattened = rasters.read("flat/vv.tif")[rasters.read("flat/mask.tif") == 0]
    assert np.nanmean(flattened) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files_of_the_project(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"(docs/{page.name})" in README
