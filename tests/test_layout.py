"""Imports point down the table in docs/architecture.md, and never along a row."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
TABLE = re.findall(r"^\| (\d+) \| `(\w+)` \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.M)
ROWS = {package: int(row) for row, package in TABLE}
ROWS[""] = ROWS["_api"]  # `hdrcodec` itself gives the public functions.


def imported(source):
    """The packages of ours that a module imports, at its top or inside functions."""
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{name}" if not node.level else "hdrcodec" for name in names]
        for top, package, *_ in (f"{name}.".split(".") for name in names):
            if top == "hdrcodec":
                yield package if package in ROWS else ""


def breaches(package, source):
    return {other for other in imported(source) if other != package and ROWS[other] <= ROWS[package]}


def test_every_package_has_a_row_and_no_module_lies_loose():
    entries = {path.name for path in (ROOT / "hdrcodec").iterdir()} - {"__pycache__"}
    assert entries == {"__init__.py", "__main__.py", "py.typed", *filter(None, ROWS)}


def test_imports_point_down():
    found = {
        str(path.relative_to(ROOT)): breaches(package, path.read_text("utf-8"))
        for package in filter(None, ROWS)
        for path in (ROOT / "hdrcodec" / package).rglob("*.py*")
        if path.suffix != ".pyc"
    }
    assert len(found) > 100
    assert {path: others for path, others in found.items() if others} == {}


def test_a_breach_is_noticed():
    assert breaches("_base", "def f():\n    from hdrcodec._container.layout import Head") == {"_container"}
    assert breaches("filters", "import hdrcodec\nfrom hdrcodec import _residual, _model") == {"", "_residual"}


def test_only_the_command_prints_or_parses_flags():
    sources = [path for path in (ROOT / "hdrcodec").rglob("*.py") if "_cli" not in path.parts]
    pattern = re.compile(r"^\s*(print\(|(import|from) argparse)", re.M)
    assert [path for path in sources if pattern.search(path.read_text("utf-8"))] == []


def test_only_the_bindings_know_python():
    library = [path for path in (ROOT / "hdrcodec").rglob("*.[ch]") if "binding" not in path.parts]
    assert library
    assert not [path for path in library if re.search(r"Python\.h|loan\.h", path.read_text("utf-8"))]
