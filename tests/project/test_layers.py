"""The shape of the source. Imports count wherever they stand, also in functions and for types."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FACES = {"sdpframe.api", "sdpframe.cones", "sdpframe.data", "sdpframe.linalg"}
FILES = {
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): path
    for top, package in ((ROOT, "sdpframe"), (ROOT / "plugins", "sdpframe_plugins"))
    for path in (top / package).rglob("*.py")
}


def imports_of(module):
    """Pairs of the module that a statement names, and the one that it takes: that or a child."""
    package = FILES[module].parent.parts
    package = package[len(package) - module.count(".") - (FILES[module].stem == "__init__") :]
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            source = ".".join([*above, *filter(None, [node.module])])
            for child in (f"{source}.{alias.name}" for alias in node.names):
                yield source, child if child in FILES else source


def test_the_root_has_few_files():
    assert len(list((ROOT / "sdpframe").glob("*.py"))) <= 12


def test_no_files_form_a_circle():
    needs = {name: {taken for _, taken in imports_of(name) if taken in FILES} for name in FILES}
    assert "sdpframe.engine.driver" in needs["sdpframe.engine.solve"]
    TopologicalSorter(needs).prepare()


def test_built_in_parts_import_only_what_strangers_are_offered():
    parts = [name for name in FILES if name.startswith("sdpframe_plugins")]
    used = {source for name in parts for source, _ in imports_of(name)}
    assert {source for source in used if source.partition(".")[0] == "sdpframe"} == FACES
