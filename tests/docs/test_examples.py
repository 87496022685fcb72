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
    quoted = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text()))
    modules = (ps, ps.ensemble, ps.optimize, ps.plot)
    assert {name for module in modules for name in module.__all__} <= quoted
