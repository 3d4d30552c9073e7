"""The rules of the house that import-linter's layers do not hold. A room is a top-level folder."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "tmmp_explorer"
MOST_FILES = 16


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def room_of(module):
    return module.split(".")[:2][-1]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@pytest.fixture(scope="module")
def modules():
    """Every node of each module, those inside functions too."""
    paths = sorted(PACKAGE.rglob("*.py"))
    return {module_of(path): list(ast.walk(ast.parse(path.read_bytes()))) for path in paths}


def imported(nodes):
    """Dotted names, each of a module or of something in one."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def defined(nodes):
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "id", "")
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self":
                yield node.attr


def test_no_modules_import_each_other_in_a_circle(modules):
    needs = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imported(nodes)}
        for module, nodes in modules.items()
    }
    assert set(graphlib.TopologicalSorter(needs).static_order()) >= set(modules)


def test_a_folder_has_few_files_and_states_its_job():
    files = defaultdict(list)
    for path in PACKAGE.rglob("[!.]*.*"):
        if "__pycache__" not in path.parts:
            files[path.parent].append(path.name)
    assert {folder: len(own) for folder, own in files.items() if len(own) > MOST_FILES} == {}
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_bytes())), folder


def test_no_room_reaches_into_anothers_private_names(modules):
    """A subclass may use its base's, through `self`."""
    homes, reaches = defaultdict(set), []
    for module, nodes in modules.items():
        for name in defined(nodes):
            homes[name].add(room_of(module))
    for module, nodes in modules.items():
        room = room_of(module)
        reaches += [
            f"{module} imports {name}"
            for name in imported(nodes)
            if name.startswith(f"{PACKAGE.name}.")
            and room_of(name) != room
            and any(map(is_private, name.split(".")))
        ]
        reaches += [
            f"{module}:{node.lineno} uses {ast.unparse(node)}"
            for node in nodes
            if isinstance(node, ast.Attribute)
            and is_private(node.attr)
            and ast.unparse(node.value) not in ("self", "cls", "super()")
            and homes[node.attr]
            and room not in homes[node.attr]
        ]
    assert not reaches, "\n".join(reaches)


def test_no_text_is_read_or_written_in_the_systems_own_encoding(modules):
    """That of Windows has no τ."""

    def leaves_it_out(call):
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        words = [getattr(own, "value", None) for own in call.args]
        if any(own.arg == "encoding" for own in call.keywords):
            return False
        if name == "open":
            return any(word in ("r", "w", "a", "x") for word in words)
        return len(words) < {"read_text": 1, "write_text": 2}.get(name, 0)

    assert not [
        f"{module}:{node.lineno}"
        for module, nodes in modules.items()
        for node in nodes
        if isinstance(node, ast.Call) and leaves_it_out(node)
    ]
