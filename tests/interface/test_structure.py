"""The shape of the source, as far as import-linter does not hold it."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[2]
FILES = sorted(ROOT.glob("tailwave/**/*.py"))
NODES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): [
        *ast.walk(ast.parse(file.read_text(encoding="utf-8")))
    ]
    for file in FILES
}


def test_no_import_closes_a_cycle_wherever_it_stands():
    graph = {
        module: {
            whole if (whole := f"{node.module}.{alias.name}") in NODES else node.module
            for node in nodes
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        for module, nodes in NODES.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(NODES)


def test_no_folder_holds_more_than_20_files():
    assert [folder for folder, n in Counter(file.parent for file in FILES).items() if n > 20] == []


def test_no_class_name_is_used_twice():
    classes = (node for nodes in NODES.values() for node in nodes if isinstance(node, ast.ClassDef))
    names = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in names.items() if count > 1] == []
