"""MkDocs hooks. A page links to files as they lie in the checkout, so that it reads well there.

Here each file outside ``docs/`` that is linked to becomes a page too, and the links follow it.
"""

import posixpath
import re
from pathlib import Path

import notebooks
import reference
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from reference import ROOT

DOCS = ROOT / "docs"
_CODE_OR_LINK = re.compile(r"^ *```.*?^ *```|`[^`\n]*`|\]\(([^)\s:#]+)(?=[)#])", re.M | re.S)
_LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".yml": "yaml", ".json": "json"}


def on_config(config: MkDocsConfig) -> None:
    """Put the reference's pages in the last section of the navigation."""
    (section,) = config["nav"][-1].values()
    section += [{module: f"reference/{module}.md"} for module in sorted(reference.modules())]
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [
        str(folder) for folder in reference.FOLDERS
    ]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README and all that it and the pages lead to."""
    for file in files.documentation_pages():
        files.remove(file)
    public = {reference.source(module): module for module in reference.modules()}
    waiting, done = [ROOT / "README.md", *DOCS.rglob("*.md")], set()

    def address(path: Path) -> str:
        if path in public:
            return f"reference/{public[path]}.md"
        if path.is_relative_to(DOCS):
            return path.relative_to(DOCS).as_posix()
        name = path.relative_to(ROOT).as_posix()
        return "index.md" if name == "README.md" else f"files/{name.removesuffix('.md')}.md"

    def relinked(text: str, page: Path) -> str:
        def follow(match: re.Match[str]) -> str:
            if not match[1] or not (target := (page.parent / match[1]).resolve()).is_file():
                return match[0]  # MkDocs reports the dead links
            if not target.is_relative_to(DOCS):
                waiting.append(target)
            return "](" + posixpath.relpath(address(target), posixpath.dirname(address(page)))

        return _CODE_OR_LINK.sub(follow, text)

    while waiting:
        if (path := waiting.pop()) not in done:
            done.add(path)
            text = reference.page(public[path]) if path in public else _markdown(path)
            files.append(File.generated(config, address(path), content=relinked(text, path)))
    return files


def _markdown(path: Path) -> str:
    text, name = path.read_text(encoding="utf-8"), path.relative_to(ROOT).as_posix()
    if path.suffix == ".md":
        return text
    if path.suffix == ".ipynb":
        return f"{notebooks.as_markdown(text)}\nThis notebook is `{name}` in the checkout.\n"
    language = _LANGUAGES.get(path.suffix, "text")
    return f"---\nsearch: {{exclude: true}}\n---\n# `{name}`\n\n````{language}\n{text}\n````\n"
