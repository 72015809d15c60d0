"""The API reference: a page for each module in the tables of ``docs/reference.md``."""

import ast
import re
from functools import cache
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = (ROOT, ROOT / "agents", ROOT / "baselines")
_ROW = re.compile(r"^\| \[`([\w.]+)`\](.*)", re.MULTILINE)
_ROLE = re.compile(r":(?:class|func|meth|attr|data|exc|mod):`(~?)([\w.]+)`")


def modules() -> dict[str, str]:
    """The public modules in the order of the tables, each with the rest of its row."""
    return dict(_ROW.findall((ROOT / "docs" / "reference.md").read_text(encoding="utf-8")))


def source(module: str) -> Path | None:
    """The file of a module, or ``None`` if it is not ours."""
    stems = [folder.joinpath(*module.split(".")) for folder in FOLDERS]
    files = [file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py"))]
    return next((file for file in files if file.is_file()), None)


@cache
def _tree(module: str) -> ast.Module:
    file = source(module)
    return ast.parse(file.read_text(encoding="utf-8") if file else "")


def exports(module: str) -> list[str]:
    """The names in a module's ``__all__``, or if it has none, those in its row."""
    for node in _tree(module).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return list(ast.literal_eval(node.value))
    return re.findall(r"`(\w+)`", modules()[module])


@cache
def home(module: str, name: str) -> str:
    """The dotted path at which a name that a module may have imported is defined."""
    for node in ast.walk(_tree(module)):
        if isinstance(node, ast.ImportFrom) and node.module not in (None, module):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return home(str(node.module), alias.name)
    return f"{module}.{name}"


def page(module: str) -> str:
    """A module's page. A name that several modules export is described under the one nearest."""
    own, others = [], []
    for name in exports(module):
        path = home(module, name)
        if module == _describer(path):
            own.append(f"::: {path}")
        else:
            others.append(f"[`{name}`][{path}]")
    parts = [f"# `{module}`", ast.get_docstring(_tree(module)) or ""]
    if others:
        parts.append(f"It also exports {', '.join(others)}.")
    return "\n\n".join([*parts, *own]) + "\n"


def _describer(path: str) -> str:
    """The first module in the table that exports this, and is of its own package."""
    package, name = path.partition(".")[0], path.rpartition(".")[2]
    return next(
        module
        for module in sorted(modules(), key=lambda other: other.partition(".")[0] != package)
        if name in exports(module) and home(module, name) == path
    )


class Roles(griffe.Extension):
    """Turns Sphinx's roles in docstrings into links, or into code where the name has no page."""

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        """Rewrite one object's docstring."""
        if obj.docstring is not None:
            obj.docstring.value = _ROLE.sub(lambda role: _link(obj, role), obj.docstring.value)


def _link(within: griffe.Object, role: re.Match[str]) -> str:
    name = role[2]
    first, dot, rest = name.partition(".")
    owner = within if within.is_class else within.parent
    if owner is not None and owner.is_class and first in owner.members:
        path = f"{owner.path}.{name}"
    elif rest and source(first):
        path = home(*name.rsplit(".", 1))
    else:
        path = home(within.module.path, first) + dot + rest
    shown = name.rpartition(".")[2] if role[1] else name
    return f'<autoref identifier="{path}" optional><code>{shown}</code></autoref>'
