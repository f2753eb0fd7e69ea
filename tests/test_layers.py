import ast
from pathlib import Path

import ppl_maint

LAYERS = [
    "execution",
    "records",
    "plant",
    "programs",
    "experts",
    "engine",
    "policies",
    "risk",
    "simulation",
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
    root = Path(ppl_maint.__file__).parent
    assert {path.parent.name for path in root.glob("*/__init__.py")} == set(LAYERS)
    # The modules beside the layers are below them all.
    files = [root.glob("[!_]*.py"), *((root / layer).rglob("*.py") for layer in LAYERS)]
    upward = [
        (path.name, name)
        for rank, paths in enumerate(files)
        for path in paths
        for name in imported(path)
        if name.startswith(tuple(f"ppl_maint.{layer}" for layer in LAYERS[rank:]))
    ]
    assert upward == []


def test_every_public_name_loads():
    assert [getattr(ppl_maint, name).__name__ for name in ppl_maint.__all__] == dir(ppl_maint)
