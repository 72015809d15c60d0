"""One table, saved in many ways."""

import csv
import datetime
import io
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tpfc_env import InputError
from tpfc_env.tables import blocks, collect, delimited, limits
from tpfc_env.tables.collect import read_table
from tpfc_env.tables.header import Field
from tpfc_env.tables.numbers import read_numbers
from tpfc_env.tables.options import TableOptions
from tpfc_env.tables.stations import NO_STATIONS, index_stations
from tpfc_env.tables.times import read_times

FIELDS = (Field("station", "station"), Field("time", "time"), Field("passengers", "number"))
HEADER = "station,time,passengers\n"
BODY = "Old Town,07:00,1200.5\nSum,07:15,30\n"
ROWS = [(0, 25200, 1200.5), (1, 26100, 30)]


def read(path, names=("Old Town", "Sum"), **options):
    stations = index_stations(names)
    table = read_table(path, FIELDS, TableOptions(**options), stations)
    columns = stations.read(table["station"]), read_times(table["time"]).seconds
    return sorted(zip(*columns, *read_numbers([table["passengers"]]), strict=True))


def saved(folder, text, encoding="utf-8"):
    path = folder / "table.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


@given(
    names=st.sampled_from(
        [
            *[
                (("土桥", "四惠东"), e)
                for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "gbk")
            ],
            *[(("Gare d\u2019Orléans", "Süd, Tor"), e) for e in ("cp1252", "utf-16-le")],
            (("Арбат", "محطة"), "utf-8"),
        ]
    ),
    separator=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    count=st.sampled_from(["1200.5", "1200,5", "1,200.5", "1.200,5", "1 200,5"]),
    times=st.sampled_from([("7:00", "7:15"), ("7:00 AM", "7:15 AM"), ("7:00-7:15", "7:15-7:30")]),
    order=st.permutations(range(3)),
    habits=st.sets(st.sampled_from(["title", "blank", "total", "bare", "extra", "upper", "flip"])),
)
def test_a_table_reads_the_same_however_it_is_saved(
    tmp_path_factory, names, separator, ending, count, times, order, habits
):
    stations, encoding = names
    rows = [[stations[0], times[0], count], [stations[1], times[1], "30"]]
    rows = rows[::-1] if "flip" in habits else rows
    rows = [["station", "time", "passengers"]] * ("bare" not in habits) + rows
    rows = [[row[n] for n in order] for row in rows + [["Total", "", "9"]] * ("total" in habits)]
    if "extra" in habits and "bare" not in habits:
        rows = [[*row, "remark"] for row in rows]
    if "upper" in habits:
        rows = [[f" {cell.upper()} " for cell in row] for row in rows]
    rows[1:1] = [[]] * ("blank" in habits)
    rows[:0] = [["Gate counts, March"], []] * ("title" in habits)
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    assert read(saved(tmp_path_factory.getbasetemp(), text.getvalue(), encoding), stations) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        HEADER + BODY.replace("\n", f"\n{HEADER}", 1),
        HEADER
        + BODY
        + "Old Town Total,,1200.5\nTotal Old Town,,1200.5\nTotal (all stations),,1230.5\n",
        HEADER + BODY.replace("\n", ",\n"),
        "sep=;\n" + (HEADER + BODY).replace(",", ";"),
        "a, b\nc, d\ne, f\nstation;time;passengers\nOld Town;07:00;1200,5\nSum;07:15;30,0\n",
        "row," + HEADER + "1,oldtown,07:00,1200.5\n2,Sum,07:15,30\nTotal,,,1230.5\n",
    ],
)
def test_clutter_is_passed_over(tmp_path, text):
    assert read(saved(tmp_path, text)) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (HEADER + "Old Twon,07:00,1\n", "row 2.*Did you mean 'Old Town'"),
        (HEADER + "Sum,07:00,1,200\n", "row 2: '200' is one cell too many"),
        ("station,time,passengers,note\nSum,07:00,5,\nSum,07:15,1,200,\n", "row 3: '200'"),
        (HEADER + '"Sum,07:00,1\nSum,07:15,2\n', "row 2.*quotes"),
        ("station,time,exits\nSum,07:00,1\n", "no column 'passengers'"),
        ("Sum,07:00,1,2\nSum,07:15,3,4\n", "no column"),
        ("station,time,passengers,Passengers\nSum,07:00,1,2\n", "two columns"),
        ("Sum,06:45,1\n" + HEADER + BODY, "row 1: data stands above"),
        (b"\xd0\xcf\x11\xe0 old", "old or password-protected"),
        (b"PK\x03\x04 cut short", "xlsx"),
        (b"PAR1 cut short", "Parquet"),
    ],
)
def test_faults_name_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("names", "encoding", "told"),
    [
        (["北京", "果园"], "gbk", True),
        (["Zürich", "Genève"], "cp1252", True),
        (["Арбатская", "Сокол"], "cp1251", False),
        (["서울역", "시청", "종각", "동대문", "청량리"], "cp949", False),
    ],
)
def test_a_code_page_with_no_names_to_go_by(tmp_path, names, encoding, told):
    path = saved(tmp_path, HEADER + "".join(f"{name},07:00,1\n" for name in names), encoding)
    if not told:
        with pytest.raises(InputError, match="--encoding"):
            read_table(path, FIELDS, TableOptions(), NO_STATIONS)
    options = TableOptions(encoding=None if told else encoding)
    assert read_table(path, FIELDS, options, NO_STATIONS)["station"].texts() == names


def test_a_column_of_distinct_cells_keeps_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(collect, "_MOST_REMEMBERED", 10)
    rows = [f"Sum,07:00,{n // 3 * 2 + n % 2}\n" for n in range(1500)]
    path = saved(tmp_path, HEADER + "".join(rows[:900]) + "\n" + "".join(rows[900:]))
    assert [row[2] for row in read(path)] == sorted(n // 3 * 2 + n % 2 for n in range(1500))


PLAIN = ["1,Sum,07:00,5", '2,"Old Town","07:15","1,200"', "3, sum,07:30,7"]
ODD = [
    *("", ",,,", "Total,,,9", "4,Sum,07:00", "5,Sum,07:00,1,200", '6,"Sum,07:00,5', "7,Sum,,5"),
    *('8, "Sum",07:00,5', '9,"Old\nTown",07:00,5', "10,Elm,07:00,5", "11,Sum,07:00,5,"),
]


@given(
    st.lists(st.sampled_from(PLAIN * 8 + ODD), min_size=1, max_size=20),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(1, 80),
)
def test_a_large_file_reads_as_a_small_one_does(tmp_path_factory, rows, ending, block):
    text = ending.join(["id,station,time,passengers", *rows, ""])
    path = saved(tmp_path_factory.getbasetemp(), text)

    def outcome():
        try:
            return read(path)
        except InputError as error:
            return str(error)

    expected = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_LARGE_BYTES", 0)
        patch.setattr(delimited, "_BLOCK_CHARACTERS", block)
        assert outcome() == expected


def test_plain_blocks_take_the_quick_way():
    block = "\r\n".join([*PLAIN[:2], ""])
    assert blocks.split_block(block, ",", 4, [3, 1]) == [["5", "1,200"], ["Sum", "Old Town"]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["A cover page"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "times",
    [
        (datetime.time(7), datetime.time(7, 15)),
        (datetime.timedelta(hours=7), datetime.timedelta(hours=7.25)),
        (datetime.datetime(2025, 8, 12, 7), datetime.datetime(2025, 8, 12, 7, 15)),
        (7 / 24, 7.25 / 24),
    ],
)
def test_workbooks_and_parquet_with_their_own_types(tmp_path, times):
    columns = {"station": ["Old Town", "Sum"], "time": times, "passengers": [1.234, 30]}
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    pq.write_table(pa.table(columns), tmp_path / "t.parquet")
    for path in (workbook(tmp_path / "t.xlsx", counts=rows), tmp_path / "t.parquet"):
        assert read(path) == [(0, 25200, 1.234), (1, 26100, 30)]


def test_a_zone_that_is_not_known_is_named(tmp_path):
    times = pa.array([0, 900], pa.timestamp("s", "Olympus Standard Time"))
    columns = {"station": ["Old Town", "Sum"], "time": times, "passengers": [1200.5, 30]}
    pq.write_table(pa.table(columns), tmp_path / "t")
    with pytest.raises(InputError, match="column 'time': its time zone, 'Olympus Standard Time'"):
        read(tmp_path / "t")
    pq.write_table(pa.table(columns | {"time": ["7:00", "7:15"], "saved": times}), tmp_path / "t")
    assert read(tmp_path / "t") == ROWS


def test_a_strict_workbook_is_named(tmp_path):
    usual = b"schemas.openxmlformats.org/officeDocument/2006"
    with (
        zipfile.ZipFile(workbook(tmp_path / "t.xlsx", counts=[["Sum", "07:00", 1]])) as source,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for part in source.namelist():
            text = source.read(part).replace(usual, b"purl.oclc.org/ooxml/officeDocument")
            strict.writestr(part, text)
    with pytest.raises(InputError, match="is a Strict Open XML workbook"):
        read(tmp_path / "strict.xlsx")


def test_one_of_several_sheets_must_be_chosen(tmp_path):
    sheets = {day: [["Sum", "07:00", count]] for day, count in (("Mon", 1), ("Tue", 2))}
    with pytest.raises(InputError, match=r"Mon, Tue.*t\.xlsx#SHEET"):
        read(workbook(tmp_path / "t.xlsx", **sheets))
    assert read(tmp_path / "t.xlsx#Tue") == [(1, 25200, 2)]


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_CELLS", "MAX_LINE_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="too large: the limit is 2 "):
        read(saved(tmp_path, HEADER + BODY))


def test_a_workbook_that_unpacks_too_large(tmp_path):
    path = workbook(tmp_path / "t.xlsx", counts=[["Sum", "07:00", 1]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(limits.ANY_RATIO_BYTES))
    with pytest.raises(InputError, match="too large"):
        read(path)
