import re
from dataclasses import replace

import pytest

from odd_names import NAMES, branching_result, odd_result
from pages import Page, assert_plain_opening
from tpfc import plots, solve
from tpfc.report import html
from tpfc.report.planner import report_html
from tpfc_baselines import Budget
from tpfc_env import load_scenario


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
    page = Page(text := report_html(solve("batong", "tabu", Budget(1), solver="highs")))
    assert_plain_opening(text)
    assert any("solve with --objective passengers" in words for words in page.words)
    assert page.after("Most trains missed", 2)[1] == "before: 16"
    assert page.after("Longest queue", 2)[1] == "before: 2,633"
    assert page.after("Average wait", 2) == ["5.6 min", "before: 4.1 min"]
    assert [cell.split(" → ")[0] for cell in page.after("Communication University", 2)] == [
        "3,705",
        "16",
    ]
    assert page.after("Objective", 3) == ["14.138842", "14.138842", "5.265007"]
    assert any(words.startswith("Waiting in all rises by 2,01") for words in page.words)
    assert any("lengthens waiting (7,30" in words for words in page.words[:20])
    assert "The trains leave at the same times before and after." in page.words
    order = ["Who misses trains, and where", "The fullest trains", "What it costs in waiting"]
    assert [words for words in page.words if words in order] == order


@pytest.mark.filterwarnings("error")
def test_the_page_opens_with_lost_trains_and_shows_the_chosen_services(no_plots):
    page = Page(report_html(branching_result()))
    top = page.words[: page.words.index("People who miss a train")]
    assert any(words.startswith("The import left out 1 of the 7 trains") for words in top)
    assert any(words.endswith("1 train runs another service.") for words in page.words)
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


def test_a_folded_table_stands_outside_its_details_so_that_it_prints():
    folded = html.details("More", html.table(["Train"], [[1]]))
    assert folded.index("</details>") < folded.index("<table>")
    assert "@media screen {\n  .fold > details:not([open]) ~ * { display: none" in html.page("")


def test_every_piece_escapes_its_text():
    odd = '"><script>{0}'
    pieces = [
        *(html.paragraph(odd), html.note(odd), html.bullets([odd]), html.cards([(odd,) * 3])),
        *(html.table([odd], [[odd]], odd), html.details(odd), html.section(odd)),
        *(html.recommendation(odd), html.sheet(odd)),
        html.plot(odd, plots.plot_headways, {odd: odd_result()}),
    ]
    page = Page(html.page(odd, html.side_by_side(*pieces)))
    assert "script" not in page.tags and page.words.count(odd) == 17
    assert ("aria-label", odd) in page.attributes
