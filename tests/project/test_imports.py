"""What imports what, and what the project declares of it."""

import ast
import re
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from processes import ROOT, python
from tpfc import __version__
from tpfc.cli import main

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
LAYERS = ("tpfc", "tpfc_agents", "tpfc_baselines", "tpfc_env")

ENV_LAYERS = (
    ("",),
    ("registration", "moved", "observations", "wrappers"),
    ("planning", "live", "running"),
    ("generators",),
    ("railway_evaluator",),
    ("evaluator",),
    ("control",),
    ("timetables",),
    ("flow",),
    ("scenario",),
    ("tables",),
)
"""The parts of ``tpfc_env``, from the top. Those not listed are helpers, and lie below them all."""


@cache
def imports():
    """Each module of the project, and the modules that it imports anywhere, even for a type."""
    paths = {}
    for package in LAYERS:
        folder = ROOT / PYPROJECT["tool"]["setuptools"]["package-dir"][package]
        for path in folder.rglob("*.py"):
            name = ".".join((package, *path.relative_to(folder).with_suffix("").parts))
            paths[name.removesuffix(".__init__")] = path
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                graph[module].update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module].update(name if name in paths else node.module for name in names)
    return graph


def imported(package):
    """The top-level names that a package imports anywhere."""
    own = (names for module, names in imports().items() if module.partition(".")[0] == package)
    return {name.partition(".")[0] for names in own for name in names}


def env_part(module):
    """The depth and the name of the part of ``tpfc_env`` that holds a module."""
    depths = {part: depth for depth, parts in enumerate(ENV_LAYERS) for part in parts}
    inner = module.partition(".")[2]
    part = inner if inner in depths else inner.partition(".")[0]
    return (depths[part], part) if part in depths else (len(ENV_LAYERS), "helpers")


def loaded_by(code):
    """The top-level modules that running this code loads."""
    done = python(f"import sys, atexit; atexit.register(lambda: print(*sys.modules)); {code}")
    return {name.partition(".")[0] for name in done.stdout.splitlines()[-1].split()}


def requirements(*extras):
    texts = [text for extra in extras for text in PROJECT["optional-dependencies"][extra]]
    listed = map(Requirement, PROJECT["dependencies"] + texts)
    return [requirement for requirement in listed if requirement.name != PROJECT["name"]]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way(package):
    assert "tpfc_env" in imported(package)
    assert not imported(package) & set(LAYERS[: LAYERS.index(package)])


def test_imports_run_down_within_the_environment():
    wrong = []
    for module, names in imports().items():
        for name in names:
            if module.partition(".")[0] == name.partition(".")[0] == "tpfc_env":
                (depth, part), (its_depth, its_part) = env_part(module), env_part(name)
                if part != its_part and its_depth <= depth:
                    wrong.append(f"{module} imports {name}")
    assert "tpfc_env.evaluator" in imports()["tpfc_env.planning.env"]
    assert not wrong


def test_no_modules_import_each_other():
    TopologicalSorter(imports()).prepare()  # raises a CycleError that lists them


def test_an_environment_needs_no_heavy_library():
    loaded = loaded_by(
        "import gymnasium, tpfc_env; env = gymnasium.make('TPFC-BatongDays-v0'); env.reset(); "
        "env.step(0)"
    )
    assert "gurobipy" in loaded
    assert not loaded & {"torch", "matplotlib", "pandas", "stable_baselines3", *LAYERS[:-1]}


def test_help_loads_nothing_slow():
    loaded = loaded_by("import tpfc.cli; tpfc.cli.main(['--help'])")
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "torch", "matplotlib", "pandas", *LAYERS[1:]}


def test_every_library_in_use_is_a_dependency():
    extras = PROJECT["optional-dependencies"].keys() - {"dev", "docs"}
    declared = {canonicalize_name(requirement.name) for requirement in requirements(*extras)}
    names = set().union(*map(imported, LAYERS)) - set(LAYERS) - sys.stdlib_module_names
    sources = packages_distributions()
    assert not {n for n in names if not declared & set(map(canonicalize_name, sources.get(n, [n])))}


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    for requirement in requirements("ray", "dev", "docs"):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement
    assert not [version for version in pins.values() if "+" in version], "a build of one machine"


def test_the_command_the_citation_and_the_changelog_have_one_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"tpfc {__version__}\n"
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert re.search(r"\n## (\d.*)", (ROOT / "CHANGELOG.md").read_text())[1] == __version__
