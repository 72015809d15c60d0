import re
from collections import Counter
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from odd_names import NAMES, branching_result, odd_result
from tpfc import plots, solve
from tpfc.report import html
from tpfc.report.planner import report_html
from tpfc_baselines import Budget
from tpfc_env import load_scenario


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.words = Counter(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes += attributes

    def handle_data(self, data):
        self.words += [data.strip()] if data.strip() else []

    def after(self, label, count):
        start = self.words.index(label) + 1
        return self.words[start : start + count]


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(html, "plot", lambda *_, **__: html.note(""))


@pytest.mark.filterwarnings("error")
def test_the_page_stands_alone_and_names_stay_text():
    page = Page(report_html(replace(odd_result(), status="interrupted")))
    assert not {"script", "i", "img", "iframe"} & set(page.tags)
    assert {*NAMES, "Timetable and gate plan: <b>线</b>", odd_result().scenario.note} <= {
        *page.words
    }
    assert any("interrupted. This is the best" in words for words in page.words)
    assert any("Lower bound: 0.250000" in words for words in page.words)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    links += re.findall(r"url\((.*?)\)", " ".join(value for _, value in page.attributes))
    assert links and {link[1:] for link in links if not link.startswith("data:")} <= set(ids)


def test_the_page_leads_with_the_service_before_and_after(no_plots):
    page = Page(report_html(solve("batong", "tabu", Budget(1), solver="highs")))
    assert page.after("Most trains missed", 2)[1] == "before: 16"
    assert page.after("Longest queue", 2)[1] == "before: 2,633"
    assert page.after("Average wait", 2) == ["5.6 min", "before: 4.1 min"]
    assert [cell.split(" → ")[0] for cell in page.after("Communication University", 2)] == [
        "3,705",
        "16",
    ]
    assert page.after("Objective", 3) == ["14.138842", "14.138842", "5.265007"]
    assert any(words.startswith("Waiting in all rises by 2,01") for words in page.words)
    assert any("lengthens waiting (7,30" in words for words in page.after("Warning.", 1))
    assert "The original timetable is kept." in page.words
    order = ["Who misses trains, and where", "The fullest trains", "What it costs in waiting"]
    assert [words for words in page.words if words in order] == order


@pytest.mark.filterwarnings("error")
def test_the_page_opens_with_lost_trains_and_shows_the_chosen_services(no_plots):
    page = Page(report_html(branching_result()))
    title = len(page.words) - page.words[::-1].index("Timetable and gate plan: <b>线</b>")
    assert page.words[title].startswith("The import left out 1 of the 7 trains")
    assert "1 train runs another service." in page.words
    assert page.after("=east", 4) == [NAMES[0], NAMES[4], "3", "2"]
    assert "<west>" in page.words and "west" not in page.tags
    assert any(words.startswith("The quotas in control-plan.csv fit") for words in page.words)


def test_a_day_with_no_passengers_says_that_nothing_is_needed(no_plots):
    scenario = load_scenario("three-stations")
    empty = replace(
        scenario, demand=replace(scenario.demand, arrivals=0 * scenario.demand.arrivals)
    )
    words = Page(report_html(solve(empty, "tabu", Budget(1), solver="highs"))).words
    assert "Before, no one misses a train." in words
    assert "No one is held at any station, so the gates can stay open." in words


def test_every_piece_escapes_its_text():
    odd = '"><script>{0}'
    pieces = [
        *(html.paragraph(odd), html.note(odd), html.bullets([odd]), html.cards([(odd,) * 3])),
        *(html.table([odd], [[odd]], odd), html.details(odd), html.section(odd)),
        html.plot(odd, plots.plot_headways, {odd: odd_result()}),
    ]
    page = Page(html.page(odd, html.side_by_side(*pieces)))
    assert "script" not in page.tags and page.words.count(odd) == 15
    assert ("aria-label", odd) in page.attributes
