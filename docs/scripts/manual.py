"""Builds the manual as a site, in build/manual/site or under a folder that you name."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The top-level pages, and their places on the site.
PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
    "LICENSE": "licence.md",
}


def relinked(markdown: str) -> str:
    """Links lead to the pages' places on the site. Those to source files become text."""
    names = "|".join(map(re.escape, PAGES))
    markdown = re.sub(rf"\]\((?:\.\./)?({names})", lambda link: f"]({PAGES[link[1]]}", markdown)
    return re.sub(r"\[([^]]*)\]\(\.\./[^)]*\)", r"\1", markdown.replace("](docs/", "]("))


def build(folder: Path) -> None:
    pages = folder / "docs"
    shutil.rmtree(pages, ignore_errors=True)
    shutil.copytree(ROOT / "docs", pages, ignore=shutil.ignore_patterns("scripts"))
    for source, page in PAGES.items():
        shutil.copy(ROOT / source, pages / page)
    settings = (ROOT / "docs/scripts/site.yml").read_text("utf-8").replace("$ROOT", ROOT.as_posix())
    for each in pages.glob("*.md"):
        each.write_text(relinked(each.read_text("utf-8")), "utf-8")
        if f": {each.name}\n" not in settings:
            sys.exit(f"{each.name} is not in the nav of docs/scripts/site.yml")
    (folder / "mkdocs.yml").write_text(settings, "utf-8")
    subprocess.run(["zensical", "build", "--clean", "--strict"], cwd=folder, check=True)

    # mkdocstrings drops a name with no docstring in silence.
    html = (folder / "site/api.html").read_text("utf-8")
    for members in re.findall(r"members: \[(.*?)\]", (pages / "api.md").read_text("utf-8"), re.S):
        for name in re.findall(r"\w+", members):
            if f'id="photonsync.{name}"' not in html:
                sys.exit(f"api.md does not show {name}; has it a docstring?")


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build/manual")
