import re

from tests import reference
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").glob("*.md")]


def test_no_signature_option_or_key_is_lost_or_unpinned():
    assert set((ROOT / "tests/fixtures/promises.txt").read_text().splitlines()) == set(reference.promises())


def test_the_reference_pages_follow_the_code():
    for path, text in reference.pages().items():
        assert path.read_text("utf-8") == text, "run: python -m tests.reference"
    listed = re.findall(r"(?m)^\| `([\w.]+)` \|", (ROOT / "docs/configuration.md").read_text("utf-8"))
    assert sorted(listed) == sorted(reference.keys())


def test_the_docs_use_only_options_and_links_that_exist():
    known = set(reference.promises())
    for path in PAGES:
        text = path.read_text("utf-8")
        for command, rest in re.findall(
            r"(?m)^(gistel (?:model )?[a-z]+)(.*)", "\n".join(re.findall(r"(?s)```sh(.*?)```", text))
        ):
            assert {command, *(f"{command} {flag}" for flag in re.findall(r"--[a-z-]+", rest))} <= known, path
        assert all((path.parent / link).exists() for link in re.findall(r"\]\((?!http)([^)#]+)", text)), path


def test_the_imports_that_released_pages_show():
    from gistel.models import air
    from gistel.models.registry import CLEAR_SKY, Irradiance
    from gistel.physics.arrays import Array

    assert air.sin_h(90) == 1
    assert isinstance(CLEAR_SKY["liu_jordan"](solar_elevation=30), Irradiance)
    assert Array
