"""Imports run only downward, and importing the library loads nothing heavy."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import simopt_rsm as so

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "simopt_rsm"
# From the bottom up. Beside its own modules, a part may import only parts on a lower line.
LAYERS = [
    {path.stem for path in PACKAGE.glob("*.py")} - {"__init__", "__main__"},
    {"surface"},
    {"problem"},
    {"oracle"},
    {"solvers", "certificate"},
    {"study"},
    {"report", "__init__"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}
# A result prints and plots itself, so these reach up to `report` from inside their methods.
SHOW_THEMSELVES = {"study/results.py", "display.py"}


def imports(node, package, in_function=False):
    """Each imported name in full, and whether a function imports it."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, in_function) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = package[: len(package) + 1 - node.level] if node.level else []
        module = ".".join([*base, *filter(None, [node.module])])
        yield from ((f"{module}.{alias.name}", in_function) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, in_function or isinstance(node, ast.FunctionDef))


def forbidden_imports(path, source):
    """What the library's file at `path` imports from above itself, beside itself or `models`."""
    *folders, file = path.split("/")
    own, found = folders[0] if folders else file.removesuffix(".py"), []
    for name, in_function in imports(ast.parse(source), ["simopt_rsm", *folders]):
        top, part, *_ = [*name.split("."), "__init__"]
        if "models" in (top, part) and top in ("models", "simopt_rsm"):
            found.append(name)
        elif top == "simopt_rsm" and part != own:
            height = HEIGHT.get(part, HEIGHT["__init__"])
            excused = part == "report" and in_function and path in SHOW_THEMSELVES
            if not (height < HEIGHT[own] or height == 0 or excused):
                found.append(name)
    return found


def test_imports_run_only_downward():
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    assert files.keys() >= SHOW_THEMSELVES
    found = {name: forbidden_imports(name, path.read_text("utf-8")) for name, path in files.items()}
    assert not {name: imported for name, imported in found.items() if imported}


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("surface/a.py", "from simopt_rsm.problem.space import Space"),
        ("oracle/a.py", "from ..study import results"),
        ("certificate/a.py", "import simopt_rsm.solvers.base"),
        ("solvers/a.py", "import simopt_rsm as so"),
        ("solvers/a.py", "from simopt_rsm import optimize"),
        ("errors.py", "from .surface import designs"),
        ("study/results.py", "from simopt_rsm.report import page"),
        ("study/optimize.py", "def f():\n    from simopt_rsm.report import page"),
        ("cli/a.py", "def f():\n    from simopt_rsm.models import inventory"),
    ],
)
def test_a_forbidden_import_is_noticed(path, source):
    assert forbidden_imports(path, source)


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.py")), ids=lambda path: path.name)
def test_a_bundled_model_uses_only_public_names(path):
    tree = ast.parse(path.read_text("utf-8"))
    imported = {name for name, _ in imports(tree, ["simopt_rsm", "models"])}
    inner = {name.split(".")[1] for name in imported if name.startswith("simopt_rsm.")}
    assert inner <= {"models"}
    used = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("so", "simopt_rsm")
    }
    assert used <= set(so.__all__)


def test_importing_the_library_loads_nothing_heavy():
    command = [sys.executable, "-c", "import sys, simopt_rsm; print(*sys.modules)"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "simopt_rsm.study.optimize" in loaded
    assert not loaded & {"scipy.stats", "scipy.optimize", "matplotlib", "rich", "loky"}
