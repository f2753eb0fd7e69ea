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


def test_imports_point_one_way():
    upward = []
    for rank, layer in enumerate(LAYERS):
        above = tuple(f"ppl_maint.{name}" for name in LAYERS[rank + 1 :])
        for path in (Path(ppl_maint.__file__).parent / layer).rglob("*.py"):
            imports = (
                node
                for node in ast.walk(ast.parse(path.read_text("utf-8")))
                if isinstance(node, ast.ImportFrom)
            )
            upward += [(path.name, node.module) for node in imports if node.module.startswith(above)]
    assert upward == []


def test_every_public_name_loads():
    assert [getattr(ppl_maint, name).__name__ for name in ppl_maint.__all__] == dir(ppl_maint)
