import re
import sys
from pathlib import Path

import pytest

from frontend import read_audio

from support import ROOT, load, run

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *(p for d in ("docs", "egs", "recipes") for p in ROOT.glob(f"{d}/**/*.md")),
]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_option_reference_is_current():
    run([sys.executable, ROOT / "docs" / "make_options.py", "options.md"])
    assert Path("options.md").read_bytes() == (ROOT / "docs" / "options.md").read_bytes(), (
        "make docs"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_demo_shows_an_improvement():
    output = run([sys.executable, ROOT / "egs" / "demo" / "demo.py", "out"]).stdout.decode()
    errors = {name: float(error) for name, error in re.findall(r"=(\S+) +([\d.]+)", output)}
    assert errors["lsa"] < 0.8 * errors["none"]
    assert load("out/learned.ark")["demo"].shape == (398, 13)
    noisy, denoised = (read_audio(f"out/{name}.wav")[0] for name in ("noisy", "denoised"))
    assert denoised[:3000].std() < 0.5 * noisy[:3000].std()  # The opening pause.
    assert "% speech, SNR about" in output
    for picture in ("features", "denoised"):
        assert Path(f"out/{picture}.png").read_bytes().startswith(b"\x89PNG")
