"""Imports point one way, as docs/code-map.md draws them."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import photonsync

PACKAGE = Path(photonsync.__file__).parent
LAYERS = [
    {"_core", "_support"},
    {"_values", "optimize"},
    {"_files", "_correlate", "_theory", "ensemble"},
    {"_channel", "_receive"},
    {"_simulate", "_calibrate", "_export", "_tester"},
    {"_design"},
    {"_sweep"},
    {"plot"},
    {"_reproduce"},
    {"_cli"},
]


def names_imported_by(source):
    """Imports inside functions and those for type checking count too."""
    found = set()
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, (
                f"{source} has a relative import, which these tests cannot follow"
            )
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return found


def parts_imported_by(part):
    sources = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    found = set().union(*map(names_imported_by, sources))
    return {name.split(".")[1] for name in found if name.startswith("photonsync.")} - {part}


def test_every_part_has_a_layer():
    parts = {path.stem for path in PACKAGE.glob("*.py")}
    parts |= {path.parent.name for path in PACKAGE.glob("*/__init__.py*")}
    assert parts - {"__init__", "__main__", "reference"} == set().union(*LAYERS)


@pytest.mark.parametrize("depth", range(len(LAYERS)))
def test_a_part_imports_only_earlier_layers(depth):
    for part in LAYERS[depth]:
        assert parts_imported_by(part) <= set().union(*LAYERS[:depth]), part


def test_the_reference_stands_alone():
    assert parts_imported_by("reference") == set()


def check_for_circles(package):
    """Raises `graphlib.CycleError`, which names the files, if some import each other."""
    sources = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }
    graph = {}
    for module, source in sources.items():
        # What is imported is a module, or else a name in one.
        names = {n if n in sources else n.rpartition(".")[0] for n in names_imported_by(source)}
        graph[module] = (names & sources.keys()) - {module}
    graphlib.TopologicalSorter(graph).prepare()


def test_no_files_import_each_other():
    check_for_circles(PACKAGE)


def test_a_circle_is_seen_however_it_is_hidden(tmp_path):
    (tmp_path / "p").mkdir()
    (tmp_path / "p" / "a.py").write_text("from p import b")
    (tmp_path / "p" / "b.py").write_text("def f():\n    import p.c")
    (tmp_path / "p" / "c.py").write_text("if TYPE_CHECKING:\n    from p.a import A")
    with pytest.raises(graphlib.CycleError):
        check_for_circles(tmp_path / "p")


# What each stage of the C++ receiver may include, besides the model, its constants and itself.
STAGES = {
    "input": set(),
    "framing": set(),
    "demod": set(),
    "sync": {"input"},
    "acquire": {"input", "sync", "demod", "diagnostics/settings_check"},
    "learn": {"input", "acquire"},
}
RECEIVE = Path(__file__).parents[2] / "cpp" / "src" / "receive"


def sources_of(folder):
    found = {path: path.read_text(encoding="utf-8") for path in folder.rglob("*pp")}
    assert found
    return found


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_of_the_receiver_includes_only_those_that_it_builds_on(stage):
    allowed = (stage, "tuning", "gaussian", *STAGES[stage])
    for path, text in sources_of(RECEIVE / stage).items():
        for name in re.findall(r'#include "receive/(.*)"', text):
            assert name.startswith(allowed), path


def test_the_model_knows_nothing_of_the_receiver():
    for path, text in sources_of(RECEIVE.parent / "model").items():
        assert '#include "receive/' not in text, path
