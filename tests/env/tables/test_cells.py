"""Numbers, times and dates in their spellings."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tpfc_env import InputError
from tpfc_env.tables import times
from tpfc_env.tables.column import Column
from tpfc_env.tables.dates import dates_in_range, format_date, read_dates
from tpfc_env.tables.numbers import read_numbers
from tpfc_env.tables.options import TableOptions
from tpfc_env.tables.sheet import Sheet
from tpfc_env.tables.times import read_times


def column(cells, implied=None, heading="'x'", **options):
    sheet = Sheet("file.csv", TableOptions(**options), [], None, implied)
    return Column(sheet, heading, np.arange(len(cells)) + 2, list(cells), np.arange(len(cells)))


@pytest.mark.parametrize(
    ("cells", "implied", "values"),
    [
        (["1,234", "5"], ".", [1234, 5]),
        (["1.234", "2.345"], ".", [1.234, 2.345]),
        (["1.234", "1500"], ".", [1.234, 1500]),
        (["1,234", "0,5"], ".", [1.234, 0.5]),
        (["1.234", "2,5"], None, [1234, 2.5]),
        (["1.230", "987"], None, [1230, 987]),
        (["1.230", "987"], ".", [1230, 987]),
        (["1 234,5", "1\u00a0000", "1'000"], None, [1234.5, 1000, 1000]),
        (["1,00,000", "１２", "1e3", " 7 "], None, [100000, 12, 1000, 7]),
    ],
)
def test_numbers(cells, implied, values):
    assert read_numbers([column(cells, implied)])[0].tolist() == values


@pytest.mark.parametrize(
    ("cells", "implied", "cause"),
    [
        (["1,234", "987"], None, "decimal sign or a thousands separator"),
        (["1.234", "987"], ".", "decimal sign or a thousands separator"),
        (["1,234", "2.5", "2,5"], None, "decimal sign or a thousands separator"),
        (["-3"], ".", "negative"),
        ([""], ".", "gives no number"),
        (["1e99"], ".", "too large"),
        *[([cell], ".", "not a number") for cell in ("nan", "inf", "#N/A", "5%", "1,2,3", "(4)")],
    ],
)
def test_numbers_that_cannot_be_read(cells, implied, cause):
    with pytest.raises(InputError, match=f"file.csv, row 2, column 'x': .*{cause}"):
        read_numbers([column(cells, implied)])


def test_the_option_settles_the_decimal_sign():
    assert read_numbers([column(["1,234"], decimal=",")])[0] == [1.234]
    assert read_numbers([column(["1,234"], decimal=".")])[0] == [1234]


def test_only_columns_that_are_alike_share_a_habit():
    columns = [column(["90"], "."), column(["200.500"], ".")]
    assert read_numbers(columns)[1] == [200.5]
    assert read_numbers(columns, alike=True)[1] == [200500]


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=8),
    st.sampled_from([(".", ","), (",", "."), (",", " "), (".", "'"), (".", ""), (",", "")]),
    st.integers(0, 4),
)
def test_a_number_is_read_rightly_or_not_at_all(wholes, signs, places):
    values = [whole / 10**places for whole in wholes]
    table = str.maketrans({".": signs[0], ",": signs[1]})
    cells = [f"{value:,.{places}f}".translate(table) for value in values]
    try:
        assert read_numbers([column(cells)])[0].tolist() == values
    except InputError as error:
        assert places in (0, 3) and "may have a decimal sign" in str(error)


@pytest.mark.parametrize(
    ("cell", "clock", "length"),
    [
        *[(cell, (7, 0, 0), None) for cell in ("7:00", "07:00:00", "7:00 AM", "7am", "7h00")],
        *[(cell, (7, 0, 0), None) for cell in ("０７：００", "0.2916666667", "1899-12-30 07:00")],
        *[(cell, (7, 0, 0), None) for cell in ("(07:00:00)", "[7:00]", "7時台", "07시", "7点")],
        *[(cell, (19, 30, 0), None) for cell in ("19時30分", "오후 7:30", "下午7点30分")],
        *[(cell, (7, 0, 0), 900) for cell in ("0700-0715", "700 - 714", "(07:00-07:15)")],
        *[(c, (7, 0, 0), 3600) for c in ("07-08시간대", "07시~08시", "7-8h", "7-8 AM", "7〜8時")],
        ("12:15 AM", (0, 15, 0), None),
        ("12:15 p.m.", (12, 15, 0), None),
        ("25:10:30", (25, 10, 30), None),
        *[(c, (7, 0, 0), 900) for c in ("07:00-07:15", "7:00 \u2013 7:15", "07:00-07:14")],
        ("11:45-12:00 PM", (11, 45, 0), 900),
        ("23:45-00:00", (23, 45, 0), 900),
    ],
)
def test_clock_times(cell, clock, length):
    read = read_times(column([cell]))
    assert (read.days, read.seconds[0]) == (None, np.dot(clock, (3600, 60, 1)))
    assert read.lengths == (length and [length])


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-08-13 19:30", "2025-08-13T19:30:00.250", "8/13/2025 7:30:00 PM", "20250813193000"),
        *("13.08.2025 19:30", "45882.8125", "2025-08-13T11:30:00Z", "2025-08-13 06:30:00-05:00"),
    ],
)
def test_timestamps(cell):
    read = read_times(column([cell], timezone="Asia/Shanghai"))
    assert (format_date(read.days[0]), read.seconds[0]) == ("2025-08-13", 19.5 * 3600)


@pytest.mark.parametrize(
    "cells",
    [
        *(["7"], ["7.30"], ["07:60"], ["13:00 PM"], ["1755063000"], ["09:00-07:00"], [""]),
        *(["07-08"], ["2023-2024"], ["0700"], ["(7)"]),
        *(["07:00", "07:15-07:30"], ["07:00", "2025-08-13 07:15"], ["2025-08-13T07:00Z"]),
    ],
)
def test_times_that_cannot_be_read(cells):
    with pytest.raises(InputError, match="row 2"):
        read_times(column(cells))


def test_bare_hours_need_their_heading():
    assert read_times(column(["0", "7"], heading="'Hour'")).seconds.tolist() == [0, 25200]


@given(
    st.lists(
        st.datetimes(datetime.datetime(2024, 1, 1), datetime.datetime(2026, 1, 1)), min_size=3
    ),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f+08:00", "%m/%d/%Y %I:%M:%S %p", "%F %R", "%F %T"]),
)
def test_many_timestamps_read_as_few_do(moments, spelling):
    cells = [moment.strftime(spelling) for moment in moments]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(times, "_MANY", 2)
        read = read_times(column(cells, date_order="mdy"))
    assert read.days.tolist() == [moment.toordinal() for moment in moments]
    seconds = [m.hour * 3600 + m.minute * 60 + m.second * (spelling != "%F %R") for m in moments]
    assert read.seconds.tolist() == seconds


def test_a_fault_among_many_timestamps_names_its_row(monkeypatch):
    monkeypatch.setattr(times, "_MANY", 2)
    with pytest.raises(InputError, match=r"row 4.*'2025-08-13 99:10:11'"):
        read_times(column([f"2025-08-13 {hour}:10:11" for hour in (10, 11, 99)]))


@pytest.mark.parametrize(
    "cells",
    [
        *(["2025-08-12"], ["2025/8/12"], ["20250812"], ["12.08.2025"], ["12.08.25"], ["45881"]),
        *(["12 Aug 2025"], ["Tue, August 12th, 2025"], ["12-Aug-25"], ["2025年8月12日"]),
        *(["2025-08-12 00:00:00"], ["12/08/2025", "13/08/2025"], ["8/12/25", "8/13/25"]),
        *(["2025년 8월 12일"], ["2025/8/12(火)"], ["2025-08-12 (화)"]),
        *(["12/08/25", "13/08/25"], ["25-08-12", "25-08-13", "25-08-14"]),
    ],
)
def test_dates(cells):
    assert format_date(read_dates(column(cells))[0]) == "2025-08-12"


@pytest.mark.parametrize(
    ("cell", "order"), [("12/08/2025", "dmy"), ("08/12/2025", "mdy"), ("25-08-12", "ymd")]
)
def test_an_ambiguous_date_needs_its_order(cell, order):
    with pytest.raises(InputError, match="--date-order"):
        read_dates(column([cell]))
    assert format_date(read_dates(column([cell], date_order=order))[0]) == "2025-08-12"


def test_dates_in_two_orders_are_refused():
    with pytest.raises(InputError, match=r"row 3.*not a date in the order dmy"):
        read_dates(column(["13/08/2025", "08/14/2025"]))


@given(st.text("0123456789:-/., TZapm+%e", max_size=22) | st.text(max_size=8))
def test_any_cell_is_read_or_refused_with_its_row(cell):
    for read in (read_times, read_dates, lambda cells: read_numbers([cells])):
        try:
            read(column([cell]))
        except InputError as error:
            assert str(error).startswith("file.csv, row 2, column 'x': ")


WEEK = [f"2025-03-{day}" for day in (10, 11, 13, 14)]


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("2025-03-11..2025-03-13", WEEK[1:3]),
        ("2025-03-11 .. 20250320", WEEK[1:]),
        ("2025-03-11", WEEK[1:2]),
        ("..2025-03-12", WEEK[:2]),
        ("2025-03-12..", WEEK[2:]),
        ("..", WEEK),
    ],
)
def test_a_range_of_dates(text, chosen):
    assert dates_in_range(text, reversed(WEEK)) == chosen


@pytest.mark.parametrize(
    ("text", "dates", "message"),
    [
        ("", WEEK, "Write it as"),
        ("01/02/2025..03/04/2025", WEEK, "Write it as"),
        ("2025-03-13..2025-03-11", WEEK, "ends before it begins"),
        ("2025-03-12", WEEK, "Choose from 2025-03-10..2025-03-14"),
        ("..", [None], "has no dates"),
    ],
)
def test_a_range_that_holds_no_day(text, dates, message):
    with pytest.raises(InputError, match=f"--expect-dates is .*{message}"):
        dates_in_range(text, dates, "--expect-dates")
