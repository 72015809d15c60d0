"""The manual's examples run, and its links lead somewhere."""

import json
import multiprocessing
import re
import shlex
import shutil
from concurrent.futures import ProcessPoolExecutor
from urllib.parse import unquote, urlsplit

import gymnasium as gym
import pytest
import typer

import tpfc_env  # noqa: F401 (registers the ids)
from processes import ROOT, run_page
from tpfc.cli import build_app

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("examples/notebooks/*.ipynb"))
SMALL = {
    "train-a-policy": "LIVE_STEPS, PLANNING_STEPS, TEST_DAYS = 1, 1, 1\n",
    "plan-a-line": "SOLVES, TEST_DATES = 3, '2025-03-14..'\n",
}
# The README's agent takes a minute to train and score.
QUICK = {"README.md": {".learn(5000)": ".learn(1)", '"validation"': '"validation", day_count=1'}}
QUICK_TUNING = """
from tpfc_baselines.controllers import rule as tuning
tuning.controller_settings = lambda model, name, _, read=tuning.controller_settings: read(
    model, name, {"steps": 1, "days_a_step": 4, "least_uses": [0]}
)
"""
COMMANDS = typer.main.get_command(build_app()).commands
# Loaded once for all the examples. None is ours, so each page must still import what it uses.
LIBRARIES = [
    *("gurobipy", "highspy", "matplotlib.figure", "pandas", "pydantic.main", "scipy.optimize"),
    *("scipy.stats", "sb3_contrib", "torch._dynamo"),
]
FENCED = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(<?([^)\s>]+)|(?:src|href)=\"([^\"]+)\"|^\[[^\]]+\]: +(\S+)", re.MULTILINE)


def examples(page):
    """A page's Python blocks as one program, each line at its number on the page."""
    text, program = page.read_text(encoding="utf-8"), ""
    for block in FENCED.finditer(text):
        if block[2] == "python":
            program += "\n" * (text.count("\n", 0, block.start(3)) - program.count("\n"))
            program += re.sub(f"^{block[1]}", "", block[3], flags=re.MULTILINE)
    return program


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.+)$", prose(page), re.MULTILINE)
    return {
        re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-") for heading in headings
    }


def dead_links(page):
    dead = []
    for match in LINK.finditer(re.sub(r"`[^`\n]*`", "", prose(page))):
        link = urlsplit(match[match.lastindex])
        if link.scheme:
            continue
        target = page.parent / unquote(link.path) if link.path else page
        if not target.exists() or (
            link.fragment and target.suffix == ".md" and link.fragment not in anchors(target)
        ):
            dead.append(link.geturl())
    return dead


def name(page):
    return str(page.relative_to(ROOT))


def run_apart(program, page, folder):
    """Run code in a new process that has the libraries loaded already."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with ProcessPoolExecutor(1, context) as process:
        process.submit(run_page, program, str(page), folder).result(timeout=600)


def unknown_words(page):
    """The commands and flags that a page's shell blocks give ``tpfc``, and that it lacks."""
    unknown = []
    blocks = FENCED.finditer(page.read_text(encoding="utf-8"))
    for line in "".join(b[3] for b in blocks if b[2] == "sh").replace("\\\n", "").splitlines():
        match shlex.split(line, comments=True):
            case ["tpfc", command, *words] if command in COMMANDS:
                flags = {
                    flag for p in COMMANDS[command].params for flag in p.opts + p.secondary_opts
                }
                unknown += [w for w in words if w.startswith("--") and w not in flags | {"--help"}]
            case ["tpfc", command, *_] if not command.startswith("--"):
                unknown.append(command)
    return unknown


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name)
def test_the_examples_run(page, tmp_path):
    program = examples(page)
    for slow, quick in QUICK.get(name(page), {}).items():
        assert slow in program
        program = program.replace(slow, quick)
    run_apart(program, page, tmp_path)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=name)
def test_the_notebooks_run(notebook, tmp_path):
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    program = QUICK_TUNING
    for cell in cells:
        if cell["cell_type"] == "code":
            program += "".join(cell["source"]) + "\n"
            program += SMALL[notebook.stem] * ("parameters" in cell["metadata"].get("tags", []))
    shutil.copytree(ROOT / "examples" / "own-line", tmp_path / "own-line")
    (tmp_path / "notebooks").mkdir()
    run_apart(program, notebook, tmp_path / "notebooks")


def test_an_example_that_fails_is_noticed(tmp_path):
    with pytest.raises(gym.error.NameNotFound):
        run_apart("import gymnasium; gymnasium.make('TPFC-Batong-v0')", "page.md", tmp_path)


def test_the_commands_and_flags_exist():
    assert not {name(page): words for page in PAGES if (words := unknown_words(page))}


def test_the_pages_are_short():
    lengths = {name(page): page.read_text(encoding="utf-8").count("\n") for page in PAGES}
    assert lengths["README.md"] < 130
    assert not {page: lines for page, lines in lengths.items() if lines >= 250}


def test_each_id_is_listed_and_its_page_describes_it():
    index, folder = prose(ROOT / "docs/environments/index.md"), ROOT / "docs/environments"
    pages = dict(re.findall(r"\[`(TPFC[\w-]+)`\]\(([\w-]+\.md)\)", index))
    assert pages.keys() == {id_ for id_ in gym.registry if id_.startswith("TPFC")}
    for id_, page in pages.items():
        assert f"`{id_}`" in prose(folder / page)
        assert {"observation", "action", "reward"} <= anchors(folder / page)


@pytest.mark.parametrize("page", PAGES + sorted(ROOT.glob("examples/**/*.md")), ids=name)
def test_the_links_resolve(page):
    assert not dead_links(page)


def test_examples_dead_links_and_unknown_flags_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `title`\n[a](#a-title) [b](#gone) [c](page.md) ![d](gone.png)\n"
        "```python\nx = f[0](1)\n```\n```sh\ntpfc solve a --seed 1 --sed 2\ntpfc slove\n```\n"
        "- item\n  ```python\n  y = 2\n  ```\n"
    )
    assert examples(page) == "\n" * 3 + "x = f[0](1)\n" + "\n" * 7 + "y = 2\n"
    assert dead_links(page) == ["#gone", "gone.png"]
    assert unknown_words(page) == ["--sed", "slove"]
