"""MkDocs hooks: the repository's top-level pages join the site, and `>>>` examples are code."""

import re
from pathlib import Path

from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
    "LICENSE": "licence.md",
}


class FenceDoctests(Preprocessor, Extension):
    """Fences each paragraph that begins with `>>>`, which Markdown would take for a quotation."""

    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(self, "fence_doctests", 100)

    def run(self, lines: list[str]) -> list[str]:
        text = "\n".join(lines)
        return re.sub(r"(?<=\n\n)>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", text).split("\n")


@event_priority(100)  # before mkdocstrings copies the list
def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(FenceDoctests())


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, page in PAGES.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, page, content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Points links to top-level pages at their places on the site. Links to source become text."""
    names = "|".join(map(re.escape, PAGES))
    markdown = re.sub(rf"\]\((?:\.\./)?({names})", lambda link: f"]({PAGES[link[1]]}", markdown)
    return re.sub(r"\[([^]]*)\]\(\.\./[^)]*\)", r"\1", markdown)


def on_page_content(html: str, page: Page, **_: object) -> None:
    """Fails if a listed name is not shown. mkdocstrings drops one with no docstring in silence."""
    for members in re.findall(r"members: \[(.*?)\]", page.markdown or "", re.S):
        for name in re.findall(r"\w+", members):
            if f'id="photonsync.{name}"' not in html:
                raise PluginError(f"{page.file.src_uri} does not show {name}; has it a docstring?")
