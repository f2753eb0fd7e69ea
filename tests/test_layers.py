import ast
from pathlib import Path

import ppl_maint

ROOT = Path(ppl_maint.__file__).parent
LAYERS = [
    "core",
    "execution",
    "records",
    "plant",
    "programs",
    "experts",
    "engine",
    "policies",
    "risk",
    "simulation",
    "examples",
    "report",
    "analysis",
    "cli",
]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            above = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (above + each.name for each in node.names)


def test_imports_point_one_way():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)
    upward = [
        (path.name, name)
        for rank, layer in enumerate(LAYERS)
        for path in (ROOT / layer).rglob("*.py")
        for name in imported(path)
        if name.startswith(tuple(f"ppl_maint.{higher}" for higher in LAYERS[rank + 1 :]))
    ]
    assert upward == []


def test_only_the_demo_uses_the_generators_of_samples():
    users = [
        path.name
        for path in ROOT.rglob("*.py")
        if path.parent.name != "examples" and any("ppl_maint.examples" in name for name in imported(path))
    ]
    assert users == ["demo.py"]


def test_no_package_hides_a_public_function():
    assert set(LAYERS) & set(ppl_maint.__all__) == set()


def test_every_public_name_loads():
    assert [getattr(ppl_maint, name).__name__ for name in ppl_maint.__all__] == dir(ppl_maint)
