"""Digests of what a run depends on, so that a stored run is reused only if none of it changed."""

import ast
import hashlib
import importlib.util
import json
import sys
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from tpfc_env import InputError
from tpfc_env.settings import CONFIGS

_LAYERS = ("tpfc_env", "tpfc_baselines", "tpfc_agents")  # each may call those before it
_LIBRARIES = ("tpfc", "numpy", "scipy", "gurobipy", "highspy", "gymnasium", "array-api-compat")
_AGENT_LIBRARIES = ("torch", "stable-baselines3", "sb3-contrib")
# These choose the jobs or judge their runs, so a new row or record must not cost the old runs.
_NOT_EXECUTED = ("benchmark.toml", "benchmarks", "best-known.json", "reproduce", "scores")


def digest(value: object) -> str:
    """Of anything that JSON or TOML can hold."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def file_digest(path: str | Path) -> str:
    """A digest of a file's bytes.

    Args:
        path: The file.

    Returns:
        24 hexadecimal digits.

    Raises:
        InputError: If it cannot be read.
    """
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:24]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def check_unchanged(files: Mapping[str, str]) -> None:
    """Refuse a run during which one of these files, given with its digest, was changed."""
    for path, expected in files.items():
        if file_digest(path) != expected:
            raise InputError(f"{path} changed while the benchmark ran. Benchmark a copy of it.")


def library_versions(names: Iterable[str] = _LIBRARIES + _AGENT_LIBRARIES) -> dict[str, str]:
    """The version of each of these distributions that is installed."""
    return {name: found for name in names if (found := _version(name))}


def executed(*modules: str) -> dict[str, str]:
    """Digests of all that a call into these modules may execute or read, by part.

    A package below ``tpfc`` counts whole, its weights included, once a module imports from it,
    since its parts also reach each other by name. For the same reason a user's module counts
    them all. ``configs/`` and the versions of the numerical libraries always count. Comments,
    docstrings and layout never do.

    Args:
        *modules: Names of modules that are loaded.

    Returns:
        A digest for each part, by its name.
    """
    parts: dict[str, str] = {}
    reached = {_LAYERS[0]}
    for module in modules:
        top = module.partition(".")[0]
        if top in _LAYERS:
            reached.add(top)
            continue
        trees, outside = _closure(module)
        if top != "tpfc":
            own = {name for name in outside if name.partition(".")[0] == "tpfc"}
            trees |= _follow(own, _folder("tpfc").parent, "tpfc")[0]
            outside = set(_LAYERS)
        parts[module] = digest(trees)
        reached |= {name.partition(".")[0] for name in outside} & set(_LAYERS)
    layers = _LAYERS[: max(map(_LAYERS.index, reached)) + 1]
    parts |= {layer: _folder_digest(_folder(layer), CONFIGS.name) for layer in layers}
    parts["configs"] = _folder_digest(CONFIGS, *_NOT_EXECUTED)
    return parts | library_versions(_LIBRARIES + _AGENT_LIBRARIES * (layers == _LAYERS))


@cache
def _version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None


def _folder(package: str) -> Path:
    """Found without importing it, which for the agents would load torch."""
    spec = importlib.util.find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent


def _folder_digest(folder: Path, *left_out: str) -> str:
    contents = {}
    for path in folder.rglob("*"):
        names = path.relative_to(folder).parts
        scratch = any(name.startswith((".", "__pycache__")) for name in names)
        if not scratch and names[0] not in left_out and path.is_file():
            contents["/".join(names)] = _contents_digest(path)
    return digest(contents)


def _contents_digest(path: Path) -> str:
    if path.suffix in (".py", ".toml"):
        return _meaning(path.read_bytes(), path.suffix)
    return file_digest(path)


@lru_cache(maxsize=1024)
def _meaning(source: bytes, suffix: str) -> str:
    """A digest of Python's syntax tree without its docstrings, or of TOML's values."""
    try:
        if suffix == ".toml":
            return digest(tomllib.loads(source.decode("utf-8-sig")))
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # in a file that the run may never open
        return digest(source)
    _drop_docstrings(tree)
    return digest(ast.dump(tree))


def _drop_docstrings(node: ast.Module | ast.ClassDef | ast.FunctionDef) -> None:
    node.body = [
        statement
        for statement in node.body
        if not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant))
    ]
    for statement in node.body:
        if isinstance(statement, ast.ClassDef | ast.FunctionDef):
            _drop_docstrings(statement)


def _closure(module: str) -> tuple[dict[str, str], set[str]]:
    """Digests of a module and of all that it imports from its own package, and its other imports.

    For a module that is in no package, the files beside it stand for the package.
    """
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or not file.endswith(".py"):
        return ({module: file_digest(file)} if file else {}), set()
    is_package = Path(file).name == "__init__.py"
    root = Path(file).parents[module.count(".") + is_package]
    top = module.partition(".")[0] if is_package or "." in module else None
    return _follow({module}, root, top)


def _follow(modules: set[str], root: Path, top: str | None) -> tuple[dict[str, str], set[str]]:
    """Follow imports within the package ``top``, or else among the files in ``root``."""
    waiting, trees, outside = list(modules), dict[str, str](), set[str]()
    while waiting:
        name = waiting.pop()
        if name in trees or name in outside:
            continue
        stem = root.joinpath(*name.split("."))
        files = {
            stem / "__init__.py": name,
            stem.with_name(f"{stem.name}.py"): name.rpartition(".")[0],
        }
        path = next(filter(Path.is_file, files), None)
        if path is None or top not in (None, name.partition(".")[0]):
            outside.add(name)
            continue
        trees[name] = _contents_digest(path)
        waiting += _imported_names(path.read_bytes(), files[path])
    return trees, outside


@lru_cache(maxsize=256)
def _imported_names(source: bytes, package: str) -> tuple[str, ...]:
    try:
        return tuple(_imports(ast.parse(source), package))
    except (SyntaxError, ValueError):
        return ()


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Every name that may be an imported module, those inside functions included."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            try:
                source = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
            except ImportError:
                continue
            yield source
            yield from (f"{source}.{alias.name}" for alias in node.names)
