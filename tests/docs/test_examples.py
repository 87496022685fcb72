"""Runs every example in the README, the manual and the docstrings."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import photonsync as ps

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    module.name
    for module in pkgutil.walk_packages(ps.__path__, "photonsync.")
    if not module.name.endswith(("__main__", "_core"))
]
# The package is installed already; CI runs the README's test command by itself.
INSTALLING = re.compile(r"^python3 -m venv .*pytest.*|^python3 -m venv .*?pip install \S+ &&", re.M)


def script_of(page):
    """One Python program that runs the page's blocks in order."""
    lines = ["import subprocess", "namespace = {'__name__': '__main__'}"]
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "python":
            lines.append(f"exec({block!r}, namespace)")
        elif language == "sh":
            commands = INSTALLING.sub("", block).replace(".venv/bin/", "")
            lines.append(
                f"subprocess.run(['bash', '-euo', 'pipefail', '-c', {commands!r}], check=True)"
            )
    return "\n".join(lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [sys.executable, "-c", script_of(page)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-4000:]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{target}#{anchor}"


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(importlib.import_module(name), extraglobs={"ps": ps}).failed == 0


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text()
    listed = " ".join(re.findall(r"members: \[(.*?)\]", page, re.S)).replace(",", " ").split()
    modules = re.findall(r"^::: photonsync\.(\w+)", page, re.M)
    assert sorted(listed + modules) == sorted(ps.__all__)


def test_the_pictures_in_the_manual_can_be_drawn(tmp_path):
    subprocess.run([sys.executable, ROOT / "docs/scripts/pictures.py", tmp_path], check=True)
    drawn = {picture.name for picture in tmp_path.iterdir()}
    assert drawn
    assert drawn <= {file.name for file in (ROOT / "docs").iterdir()}


def test_the_citation_names_this_version():
    assert f"\nversion: {ps.__version__}\n" in (ROOT / "CITATION.cff").read_text()
