"""Made-up ridership in the layouts of real agencies, imported from the command line.

Every file is of route M, Alder to Dogwood, and means that 300, 100 and 50 people enter at the
first three stations from 07:00 to 08:00. Where the import stops, the test runs the command that
the error prints under the given condition.
"""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import openpyxl
import pytest

from tpfc.cli import main
from tpfc_env import load_scenario

CASES = Path(__file__).with_name("ridership_cases")
COMMAND = "tpfc import feed {} --out out --date 2025-03-11 --start 07:00 --end 08:00"
ENTRIES = {"Alder": 300, "Birch": 100, "Cedar": 50}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command, then each that its errors offer under ``answers``. Returns all they print."""
    shutil.copytree(CASES / "station-id-collision" / "feed", tmp_path / "feed")
    monkeypatch.chdir(tmp_path)

    def follow(command, *answers, status=0):
        printed = ""
        for answer in (*answers, None):
            with pytest.raises(SystemExit) as stop:
                main(shlex.split(command)[1:])
            printed += (text := "".join(capsys.readouterr()))
            assert stop.value.code == (status if answer is None else 2), text
            if answer:
                assert not Path("out").exists()
                offers = re.findall(r"^If (.*):\n  (.*)$", text, re.MULTILINE)
                (command,) = (line for condition, line in offers if answer in condition)
        return " ".join(printed.split())

    return follow


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_cases(run, case):
    shutil.copytree(CASES / case, ".", dirs_exist_ok=True)
    keys = tomllib.loads(Path("case.toml").read_text(encoding="utf-8"))
    run(keys["command"], *["'1' is the mark"] * (case == "hangzhou-exits-counted"))
    scenario = load_scenario("out")
    assert len(scenario.headways_seconds) + 1 == keys["trains"]
    assert scenario.passengers == pytest.approx(keys["passengers"])


def table(header, *rows):
    """``rows`` for each station, with its name ``s``, id ``i``, count ``n`` and half that ``h``."""
    lines = [
        row.format(s=name, i=101 + place, n=count, h=count // 2, S=name.upper())
        for place, (name, count) in enumerate(ENTRIES.items())
        for row in rows
    ]
    return "\n".join([header] * bool(header) + lines) + "\n"


def taps(header, entry, exit):
    """A row for each entry, and one for each exit."""
    rows = [
        row.format(s=name, i=101 + place, t=f"07:{n % 50:02}:{n * 7 % 60:02}", c=f"{place}{n:04}")
        for place, (name, count) in enumerate(ENTRIES.items())
        for n in range(count)
        for row in (entry, exit)
    ]
    return "\n".join([header] * bool(header) + rows) + "\n"


def turnstiles(base, readings=("06:00:00", "07:00:00", "08:00:00", "09:00:00")):
    rows = [
        f"A0{place},R1,00-00-0{n},{name.upper()},M2,BMT,03/11/2025,{time},REGULAR,"
        f"{base * (n + 1) + count // 2 * (time > '07:30'):010},{base + 7 * step:010}"
        for place, (name, count) in enumerate(ENTRIES.items())
        for n in range(2)
        for step, time in enumerate(readings)
    ]
    return "C/A,UNIT,SCP,STATION,LINENAME,DIVISION,DATE,TIME,DESC,ENTRIES,EXITS  \n" + "\n".join(
        rows
    )


NEW_YORK = (
    "transit_timestamp,transit_mode,station_complex_id,station_complex,borough,payment_method,"
    "fare_class_category,ridership,transfers,latitude,longitude"
)
SEOUL = "연번,수송일자,호선,역번호,역명,승하차구분,06시이전,06-07시간대,07-08시간대"
SHENZHEN = "deal_date,close_date,card_no,deal_value,deal_type,company_name,station,conn_mark"
FILES = {
    "new-york-hourly": (
        table(
            NEW_YORK,
            '2025-03-11T07:00:00.000,subway,9{i},"{s} (M,2)",Bronx,omny,OMNY - Full,{h},0,40.7,-74',
            '2025-03-11T07:00:00.000,subway,9{i},"{s} (M,2)",Bronx,metrocard,Other,{h},1,40.7,-74',
            '2025-03-11T08:00:00.000,subway,9{i},"{s} (M,2)",Bronx,omny,OMNY - Full,0,0,40.7,-74',
            '2025-03-11T07:00:00.000,subway,{i},"{s} (Q)",Queens,omny,OMNY - Full,9,0,40.7,-73',
        ),
        "parts of one count",
    ),
    "new-york-turnstiles": (turnstiles(4_209_603), "it is 2025-03-11"),
    "new-york-new-turnstiles": (turnstiles(2_000), "it is 2025-03-11", "are running totals"),
    "new-york-pairs": (
        table(
            "Year,Month,Day of Week,Hour of Day,Timestamp,Origin Station Complex ID,Origin Station "
            "Complex Name,Destination Station Complex ID,Destination Station Complex Name,"
            "Estimated Average Ridership",
            "2025,3,Tuesday,7,2025-03-11 07:00,7{i},{s} (M),101,Dogwood (M)/Oak St (A),{n}.0",
            "2025,3,Tuesday,8,2025-03-11 08:00,7{i},{s} (M),102,Kiln St (A),4.25",
        ),
    ),
    "bart-other-lines-first": (
        "".join(f"2025-03-11,0,12TH,X{n},1\n" for n in range(120))
        + table("", "2025-03-11,7,{s},Dogwood,{n}"),
    ),
    "no-header-entries-and-exits": (
        table("", "{s},07:00,77,{n}", "{s},08:00,66,0"),
        "it is column 4",
    ),
    "no-header-taps": (taps("", "{t},{s},1", "{t},Cedar,0"), "'1' marks entries"),
    "no-header-taps-in-words": (taps("", "c{c},{t},IN,{s}", "c{c},{t},OUT,Cedar"),),
    "boston": (
        table(
            "service_date,time_period,stop_id,station_name,route_or_line,gated_entries",
            "2025-03-11,(07:00:00),{i},{s} Street,Line M,{h}",
            "2025-03-11,(07:30:00),{i},{s} Street,Line M,{h}",
            "2025-03-11,(07:30:00),{i},{s} Street,Silver Line,33",
        ),
        "only this line's",
    ),
    "london": (
        table(
            "Mode,NLC,Station,day,dir,Total,AM Peak,0700-0730,0730-0800",
            "u,5{i},{s} LU,MTT,IN,{n},{n},{h},{h}",
            "u,5{i},{s} LU,MTT,OUT,18,18,9,9",
            "u,5{i},{s} LU,SAT,IN,4,4,2,2",
            "u,5{i},{s} LU,SAT,OUT,4,4,2,2",
        ),
        "'MTT' is the day",
    ),
    "seoul-daily": (
        table(
            SEOUL,
            "1,2025-03-11,1호선,9{i},{s}(시청),승차,5,0,{n}",
            "2,2025-03-11,1호선,9{i},{s}(시청),하차,5,8,77",
        ).encode("cp949"),
    ),
    "seoul-monthly": (
        table(
            "사용월,호선명,지하철역,07시-08시 승차인원,07시-08시 하차인원,08시-09시 승차인원,"
            "08시-09시 하차인원,작업일자",
            "202503,1호선,{s},{n},77,0,66,20250403",
        ).replace("202503,", "2025년 3월,"),
    ),
    "seoul-no-units": (
        table("날짜,역명,구분,06 ~ 07,07 ~ 08", "2025년 3월 11일,{s}역,승차,0,{n}"),
    ),
    "taipei-stations": (
        table("日期,時段,車站,進站,出站", "2025-03-11,07,{s}站,{n},77").encode("cp950"),
    ),
    "tokyo": (
        table(
            "日付,駅名,時間帯,乗車人員,降車人員",
            "2025/3/11(火),{s}駅,7時台,{n},77",
            "2025/3/11(火),{s}駅,10時台,9,77",
        ).encode("cp932"),
    ),
    "tokyo-pairs": (table("乗車駅,降車駅,時刻,人数", "{s},Dogwood,7時〜8時,{n}"),),
    "hangzhou": (
        taps(
            "time,lineID,stationID,deviceID,status,userID,payType",
            "2025-03-11 {t},B,{i},9{i},1,U{c},2",
            "2025-03-11 {t},B,103,977,0,U{c},1",
        ),
        "'1' is the mark",
    ),
    "shenzhen": (
        taps(
            SHENZHEN,
            "2025-03-11 {t},2025-03-12 00:00:00,C{c},0,地铁入站,地铁五号线,{s},0",
            "2025-03-11 {t},2025-03-12 00:00:00,C{c},200,地铁出站,地铁五号线,Birch,1",
        ),
    ),
    "shenzhen-codes": (
        taps(
            "卡号,交易日期时间,交易类型,站点名称",
            "{c},2025-03-11 {t},21,{s}",
            "{c},2025-03-11 {t},22,Birch",
        ),
        "'21' is the mark",
    ),
    "taps-in-an-unknown-language": (
        taps("station,time,suunta", "{s},{t},sisään", "Birch,{t},ulos"),
        "'sisään' is the mark",
    ),
    "counts-in-an-unknown-language": (
        table("station,time,suunta,count", "{s},7:00-8:00,sisään,{n}", "{s},7:00-8:00,ulos,9"),
        "'sisään' is the mark",
    ),
    "counts-beside-their-totals": (
        table("station,hour,gate,entries", "{s},7,1,{h}", "{s},7,2,{h}", "{s},7,Total,{n}"),
        "all the parts",
    ),
    "gates-called-exits": (
        table("station,hour,gate,entries", "{s},7,Exit A,{h}", "{s},7,Exit 2,{h}"),
        "parts of one count",
    ),
    "a-sum-beside-entries-and-exits": (table("station,hour,passengers,in,out", "{s},7,999,{n},9"),),
    "unknown-headings": (
        table("Asema,Kello,Nousijat", "{s},07:00,{n}", "{s},08:00,0"),
        "'Nousijat' is the count",
    ),
    "two-rows-with-labels-above": (
        table(",Exits,,Entries,\nStation,07:00,08:00,07:00,08:00", "{s},7,6,{n},0"),
    ),
    "two-rows-with-dates-above": (
        table(",2025-03-10,,2025-03-11,\nStation,07:00,08:00,07:00,08:00", "{s},7,6,{n},0"),
    ),
    "two-rows-with-unknown-labels": (
        table("Station,07:00,,08:00,\n,ulos,sisään,ulos,sisään", "{s},7,{n},6,0"),
        "'sisään' counts entries",
    ),
    "two-rows-over-a-long-table": (
        table("Station,Time,Passengers,\n,,Out,In", "{s},07:00-08:00,7,{n}"),
    ),
    "two-rows-in-two-languages": (table("역,時間,Nousijat\nstop,time,count", "{s},7-8h,{n}"),),
    "two-rows-of-stations": (
        "Time,Alder,,Birch,,Cedar,,Oak,\n,In,Out,In,Out,In,Out,In,Out\n7-8,300,1,100,2,50,3,8,4\n",
    ),
    "stations-with-labels": (
        "hour,Alder_exits,Alder_entries,Birch (in),Birch (out),Cedar entries\n7,9,300,100,9,50\n",
    ),
    "hours-as-headings": (table("Station,06,07,08,Total", "{s},0,{n},0,{n}"),),
    "minutes": (table("station,time,entries", "{s},420,{h}", "{s},450,{h}"),),
    "hhmm": (table("station,time,entries", "{s},0700,{h}", "{s},0730,{h}"),),
    "unix": (table("station,timestamp,entries", "{s},1741676400,{h}", "{s},1741678200,{h}"),),
    "hours-that-may-be-numbers": (
        table("station,period,entries", *[f"{{s}},{n},0" for n in range(1, 7)], "{s},7,{n}"),
        "it is 04:00:00",
    ),
    "totals-that-say-so": (
        table("station,time,cumulative entries", "{s},07:00,0", "{s},07:30,{h}", "{s},08:00,{n}"),
    ),
    "totals-of-unnamed-devices": (
        table(
            "station,laite,time,entries",
            *("{s},a,07:00,1000000", "{s},b,07:00,3000000"),
            *("{s},a,08:00,1000{h:03}", "{s},b,08:00,3000{h:03}"),
        ),
        "all the rows count",
    ),
    "totals-from-zero-in-columns": (
        table("station,07:00,07:30,08:00", "{s},0,{h},{n}"),
        "are running totals",
    ),
    "ids-with-other-names": (
        table("stop_id,name,hour,entries", "{i},Pysäkki {n},7,{n}"),
        "the ids are the feed's",
    ),
    "ids-of-another-system": (
        table("stop_id,Asema,hour,entries", "9{i},{s},7,{n}", "{i},Quarry {n},7,9"),
        "they enter there",
    ),
    "two-stations-of-one-name": (
        table("station,hour,entries", "{s} (1),7,{n}") + "Alder (6),7,9\n",
        "'Alder (1)' is the one",
    ),
    "polish": (table("Stacja;Godzina;Kierunek;Liczba", "{s};7;wejście;{n}", "{s};7;wyjście;77"),),
    "numbered-gates-of-each-kind": (
        taps("station,time,device", "{s},{t},IN-{c}", "Birch,{t},OUT-{c}"),
    ),
    "a-code-under-a-fares-heading": (
        taps("station,time,fare_transaction_type", "{s},{t},1", "Birch,{t},2"),
        "'1' is the mark",
    ),
    "an-empty-cell-as-a-code": (
        taps("station,time,flag", "{s},{t},", "Birch,{t},1"),
        "'' is the mark",
    ),
    "one-code-only": (table("station,hour,in_out,count", "{s},7,I,{n}"), "'I' is the mark"),
    "arrivals-and-departures": (
        table("station,hour,arrivals,departures", "{s},7,77,{n}"),
        "'departures' counts entries",
    ),
    "dates-and-times-in-parts": (
        table(
            "station,year,month,day,hour,minute,entries",
            *("{s},2025,3,11,7,0,{h}", "{s},2025,3,11,7,30,{h}", "{s},2025,3,12.0,7,0,9"),
        )
        + "Total,,,,,,477\n",
    ),
    "times-that-end-intervals": (
        table("station,hour ending,entries", "{s},7,0", "{s},8,{n}", "{s},9,0"),
        "'hour ending' is the time",
    ),
    "dotted-ranges": (table("Haltestelle;Uhrzeit;Einsteiger", "{s};7.00 - 8.00 Uhr;{n}"),),
    "half-open-ranges": (table("station,time,entries", '{s},"[07:00, 08:00)",{n}'),),
    "totals-under-two-spellings": (
        table("station,time,entries", "{S}.,07:00,1000000", "{s},08:00,1000{n:03}"),
    ),
    "totals-of-pairs": (
        table(
            "origin,destination,time,count",
            *("{s},Dogwood,07:00,1000000", "{s},Dogwood,08:00,1000{n:03}"),
        ),
    ),
    "a-title-that-speaks-of-exits": (
        table("Counted at the gates by each exit\n\nstation,hour,count", "{s},7,{n}"),
        "entries only",
    ),
}


@pytest.mark.parametrize("layout", FILES)
def test_layouts(run, layout):
    text, *answers = FILES[layout]
    Path("my file.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    run(COMMAND.format("'my file.csv'"), *answers)
    demand = load_scenario("out").demand
    assert demand.arrivals.sum(axis=1).tolist() == pytest.approx([*ENTRIES.values(), 0])
    assert 6 * 3600 <= demand.start_seconds <= 7 * 3600


@pytest.mark.parametrize("flags", ["", " --add-repeats"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("station,hour,exits", "{s},7,{n}"), "counts of exits"),
        (table("駅名,時間帯,乗降人員", "{s},7,{n}"), "exits, alone or with entries"),
        (table("station,hour,type,count", "{s},7,Tap out,{n}"), "'Tap out' (3)"),
        (table("station,07:00 exits,08:00 exits", "{s},{n},0"), "none is of entries"),
        (table("Station exits\nstation,07:00,08:00", "{s},{n},0"), "speaks of exits"),
        (table("exit station,exit time", "{s},07:01:05"), "does not count exits"),
        (table("station,hour,io,count", "{s},7,E,{n}", "{s},7,S,9"), "'E' (3), 'S' (3)"),
        (table("station,hour,dir,count", "{s},7,inbound,1", "{s},7,outbound,9"), "'inbound' (3)"),
        (table("station,hour,kod,count", *[f"{{s}},7,{c},9" for c in "PQRS"]), "'S' (3)"),
        (table("station,time,kod", *[f"{{s}},07:01:05,{c}" for c in "PQRS"]), "'S' (3)"),
        (table("station,hour,on board", "{s},7,{n}"), "'on board' seems to hold counts"),
    ],
)
def test_exits_are_never_counted(run, text, message, flags):
    Path("file.csv").write_text(text, encoding="utf-8")
    assert message in run(COMMAND.format("file.csv") + flags, status=2)


def test_the_sheet_of_entries_is_offered(run):
    book = openpyxl.Workbook()
    for title, count in (("Station_Exits", 77), ("Station_Entries", 450)):
        sheet = book.create_sheet(title)
        sheet.append(["NLC", "Station", "0700-0800"])
        sheet.append([500, "Alder", count])
    book.save("entry and exit.xlsx")
    assert "speaks of exits" in run(COMMAND.format("'entry and exit.xlsx#Station_Exits'"), status=2)
    run(COMMAND.format("'entry and exit.xlsx'"), "'Station_Entries'")
    assert load_scenario("out").passengers == 450


def test_a_file_of_entries_and_one_of_exits(run):
    for code in "01":
        Path(f"{code}.csv").write_text(f"station,time,status\nAlder,07:1{code}:07,{code}\n")
    assert "may hold exits" in run(COMMAND.format("0.csv 1.csv"), "both count")


def test_a_lone_code_is_reported(run):
    Path("file.csv").write_text(table("station,hour,direction,count", "{s},7,X,{n}"))
    assert "every row has 'X' in column 'direction'" in run(COMMAND.format("file.csv"))


def test_the_ids_of_pairs_are_checked_against_names(run):
    rows = "origin,lähtö,destination,hour,trips\n101,Quarry,104,7,9\n102,Mill Road,103,7,9\n"
    Path("file.csv").write_text(rows, encoding="utf-8")
    assert "'101' has 'Quarry'" in run(COMMAND.format("file.csv"), status=2)


@pytest.mark.parametrize("hours", [("06:00", "07:00"), ("08:00+02:00", "09:00+02:00")])
def test_a_heading_may_say_that_times_are_in_utc(run, hours):
    rows = (f"{{s}},2025-03-11T{hour},{n}" for hour, n in zip(hours, ("{n}", 0), strict=True))
    Path("file.csv").write_text(table("station,time_utc,entries", *rows))
    run(COMMAND.format("file.csv") + " --timezone Europe/Berlin")
    assert load_scenario("out").passengers == pytest.approx(450)


def test_inexact_matches_are_printed(run):
    Path("file.csv").write_text("station,hour,entries\nALDER,7,1\n102,7,1\nCedar Station (M),7,1\n")
    assert "Matched '102' to Birch, 'Cedar Station (M)' to Cedar." in run(
        COMMAND.format("file.csv")
    )
