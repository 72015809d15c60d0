import csv
import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tpfc.delay_log import read_delay_log
from tpfc_env import InputError
from tpfc_env.clock import clock
from tpfc_env.running import Incident, WorkingTimetable

BATONG, OUTWARD = WorkingTimetable("batong-railway"), WorkingTimetable("batong-outward")
LINE = BATONG.directions[0].line
HEADER = "time,minutes,station,direction\n"
EIGHT = Incident(0, 8 * 3600 + 22 * 60, 8, "GZ")


@pytest.fixture
def read(tmp_path):
    def days_of(text, timetable=BATONG):
        (path := tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_delay_log(path, timetable).days

    return days_of


rows = st.tuples(
    st.integers(1, 4),  # the day of the month
    st.sampled_from([5 * 3600, 23 * 3600]) | st.integers(8 * 3600 + 900, 9 * 3600 + 900),
    st.integers(0, 60).map(lambda halves: halves / 2),
    st.integers(0, len(LINE.stations)),  # the last is on another line
    st.integers(0, 1),
)


@settings(max_examples=25)
@given(
    st.lists(rows, max_size=12),
    st.permutations(range(6)),
    st.sampled_from(",;\t"),
    st.sampled_from([LINE.stations, LINE.names, [f"{n.upper()} STATION" for n in LINE.names]]),
    st.sampled_from([("0", "1"), ("Sihui", "tuqiao"), ("SH", "TQ"), ("0.0", "1.0")]),
)
def test_a_log_gives_just_its_usable_rows_however_it_is_written(
    tmp_path_factory, drawn, order, separator, names, bound
):
    table, expected = [["Date", "Time", "Min Delay", "Station", "Bound", "Line"]], {}
    for day, time, minutes, station, way in [(2, 30_120, 8.0, 7, 0), *drawn]:
        usable = minutes > 0 and station < len(names) and 6 * 3600 < time < 22 * 3600
        length = f"{minutes:g}".replace(".", "," if separator == ";" else ".")
        name, date = [*names, "Union"][station], f"2025-03-0{day}"
        table.append([date, clock(time, True), length, name, bound[way] if usable else "N", "BT"])
        own = expected.setdefault(date, [])
        own += [Incident(way, time, minutes, LINE.stations[station])] if usable else []
    with (path := tmp_path_factory.mktemp("log") / "log.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([row[n] for n in order] for row in table)
    log = read_delay_log(path, BATONG)
    assert list(log.days.items()) == sorted(expected.items())
    skipped = len(table) - 1 - sum(map(len, expected.values()))
    assert f"skipping {skipped}:" in log.skipped if skipped else not log.skipped


def test_one_notice_counts_the_skipped_rows_and_names_the_first(read, caplog):
    text = "08:22,8,GZ,0\n" + "08:30,0,GZ,\n" * 4 + "14:00,3,GZ,E\n08:30,5,Union,N\n"
    assert read(HEADER + text) == {None: [EIGHT]}
    assert caplog.messages == [
        "Using 1 row of log.csv, and skipping 6: 4 of zero minutes (rows 3, 4, 5, ...); 1 outside "
        "the timetable (row 7); 1 at no station of the line (row 8 'Union')."
    ]


def test_one_direction_needs_no_column_for_it_and_skips_the_other(read, caplog):
    assert read("station,time,delay\nGZ,8:22 AM,8\n", OUTWARD) == {None: [EIGHT]}
    text = "08:22,8,GZ,Sihui\n08:22,8,GZ,Tuqiao\n08:22,8,GZ,1\n"
    assert read(HEADER + text, OUTWARD) == {None: [EIGHT]}
    assert "2 in the other direction (rows 3, 4)" in caplog.text


def test_a_workbook_with_timestamps_has_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Timestamp", "Location", "Delay (min)", "Direction"])
    book.active.append([datetime.datetime(2025, 3, 11, 8, 22), "Guanzhuang", 8, 0])
    book.save(path := tmp_path / "log.xlsx")
    assert read_delay_log(path, BATONG).days == {"2025-03-11": [EIGHT]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("08:22,8,GZ,0\n08:30,-3,Union,0", "row 3, column 'minutes': '-3' is negative"),
        ("08:22,,GZ,0", "row 2, column 'minutes': the empty cell gives no number"),
        ("08:22,2000,GZ,0", "row 2.*more than a day"),
        ("soon,8,GZ,0", "row 2, column 'time': 'soon' is not a time"),
        ("08:22,8,,0", "row 2.*names no station"),
        ("08:22,8,GZ,W", "row 2.*'W' is no direction.*0 or 'Sihui'.*1 or 'Tuqiao'"),
        ("08:22,8,GZ,Liyuan", "row 2.*is no direction"),
        ("08:22,0,GZ,0\n15:00,8,GZ,0", r"no row that holds a train.*\(row 2\).*\(row 3\)"),
        ("01/02/2025 08:22,8,GZ,0", "row 2.*Write dates as YYYY-MM-DD.$"),
        ("", "no rows"),
    ],
)
def test_a_fault_names_the_file_and_the_row(read, text, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        read(HEADER + text)


def test_a_railways_log_needs_directions(read):
    with pytest.raises(InputError, match="no column 'direction'"):
        read("time,minutes,station\n08:22,8,GZ\n")
