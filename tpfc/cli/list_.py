"""``tpfc list``."""

from collections.abc import Iterator
from itertools import takewhile
from typing import TypeAlias

Rows: TypeAlias = Iterator[tuple[str, str]]


def command() -> None:
    """Show the built-in scenarios, environments, methods, controllers, agents and benchmarks."""
    from tpfc.cli.sections import print_sections
    from tpfc.controllers import CONTROLLERS, REGULATORS

    print_sections(
        {
            "Scenarios (tpfc solve NAME)": _scenarios(),
            "Railways, with both directions (tpfc solve NAME)": _railways(),
            'Environments (gym.make("tpfc_env:NAME"))': _environments(),
            "Methods (tpfc solve SCENARIO --method NAME)": _methods(),
            "Pretrained agents (--method agent:NAME)": _agents(),
            "Controllers (tpfc operate SCENARIO --controller NAME)": _controllers(CONTROLLERS),
            "Pretrained live agents (tpfc operate --controller agent:NAME)": _trained("live"),
            "Regulating late trains (tpfc simulate --controller NAME)": _controllers(REGULATORS),
            "Pretrained for those (tpfc simulate --controller agent:NAME)": _trained("regulation"),
            "Training settings (tpfc train NAME)": _configs("agents"),
            "Benchmarks (tpfc benchmark NAME)": _configs("benchmarks"),
        }
    )


def _scenarios() -> Rows:
    from tpfc_env.scenario import built_in_scenarios, load_scenario

    told = set()
    for name in built_in_scenarios():
        scenario = load_scenario(name)
        size = f"{scenario.stations} stations, {scenario.trains} trains"
        note = "" if scenario.note in told else scenario.note
        told.add(note)
        yield name, f"{size}, {scenario.passengers:,.0f} passengers. {note}"


def _railways() -> Rows:
    from tpfc.report.cautions import data_notes
    from tpfc.report.summary import scenario_sentence
    from tpfc_env.scenario import built_in_railways, load_railway

    for railway in map(load_railway, built_in_railways()):
        yield railway.name, " ".join([scenario_sentence(railway), *data_notes(railway)])


def _environments() -> Rows:
    from tpfc_env.registration import IDS

    return ((name, _summary(make)) for name, make in IDS.items())


def _methods() -> Rows:
    from tpfc.methods import METHODS, find_method

    return ((name, _summary(find_method(name))) for name in METHODS)


def _controllers(paths: dict[str, str]) -> Rows:
    from tpfc.methods import imported

    return ((name, _summary(imported(path, "controller"))) for name, path in paths.items())


def _agents() -> Rows:
    from tpfc_agents import default_agent, pretrained_agents, read_card

    for name in pretrained_agents():
        card = read_card(name)
        cost = f"{card.cost.solves:,} solves, {card.cost.cpu_seconds / 60:.0f} CPU minutes"
        default = " This is --method agent." * (name == default_agent())
        yield name, f"Trained on {card.trained_on.name}: {cost}.{default}"


def _trained(task: str) -> Rows:
    from tpfc_agents import pretrained_agents, read_card

    for name in pretrained_agents(task):
        card = read_card(name)
        cost = f"{card.cost.steps:,} steps, {card.cost.cpu_seconds / 60:.1f} CPU minutes"
        yield name, f"Trained on {card.trained_on.name}: {cost}."


def _configs(kind: str) -> Rows:
    """Each settings file, with the first sentence of the comment that opens it."""
    from tpfc_env.settings import CONFIGS

    for path in sorted((CONFIGS / kind).glob("*.toml")):
        lines = path.read_text(encoding="utf-8").splitlines()
        comment = " ".join(line.lstrip("# ") for line in takewhile(lambda x: x[:1] == "#", lines))
        sentence, stop, _ = comment.partition(". ")
        yield path.stem, sentence + stop


def _summary(function: object) -> str:
    return (function.__doc__ or "").partition("\n")[0].replace("``", "")
