import pytest

from cohort_lp import cohort_objective
from lines import BENGALURU, needs_bengaluru
from tpfc_baselines.best_known import best_known, read_records, write_records
from tpfc_env import Days, Evaluator, InputError, Lines, load_scenario


def test_every_test_day_has_a_record_that_scores_as_stored():
    days = Days(load_scenario("batong"), "test")
    with Evaluator("batong") as evaluator:
        for day in days:
            record = best_known(day)
            evaluator.reset(day)
            assert record.date == day.demand.date
            objective = evaluator.evaluate(record.headways_seconds).objective
            assert objective == pytest.approx(record.objective, abs=1e-7)


def test_the_plain_lp_agrees_with_the_record_on_batong():
    batong = load_scenario("batong")
    record = best_known(batong)
    assert round(record.objective, 6) <= 0.978838
    assert cohort_objective(batong, record.headways_seconds) == pytest.approx(record.objective)


@needs_bengaluru
def test_every_measured_day_of_bengaluru_has_a_record():
    scenario = load_scenario(BENGALURU)
    with Evaluator(scenario, "highs") as evaluator:
        for date in scenario.dates:
            evaluator.reset(scenario.on(date))
            record = best_known(evaluator.scenario)
            objective = evaluator.evaluate(record.headways_seconds).objective
            assert objective == pytest.approx(record.objective, abs=1e-7)


def test_another_day_has_no_record():
    assert best_known(Days(load_scenario("batong"), "train")[0]) is None


def test_records_load_again_and_a_later_format_is_refused(tmp_path):
    write_records(read_records(), path := tmp_path / "records.json")
    assert read_records(path) == read_records()
    path.write_text('{"format": 3}')
    with pytest.raises(InputError, match="Upgrade"):
        read_records(path)


@pytest.mark.parametrize("size", ["small", "medium"])
@pytest.mark.parametrize("split", ["validation", "test"])
def test_every_line_has_a_record_that_scores_as_stored_and_the_small_ones_are_proven(split, size):
    for line in Lines(split, size):
        record = best_known(line)
        objective = Evaluator(line).evaluate(record.headways_seconds).objective
        assert objective == pytest.approx(record.objective, abs=1e-6)
        assert size != "small" or 0.9998 * objective < record.lower_bound < objective + 1e-6
