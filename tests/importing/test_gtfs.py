"""The service that a feed describes."""

import zipfile

import pytest

from feeds import NAMES, SEVEN, TRIPS, WEEK, feed_files, imported, refusal, said, trip
from lines import BENGALURU
from tpfc.importing import TripCounts
from tpfc_env.tables import limits

PUBLIC = BENGALURU.parents[1] / "gtfs"
needs_feeds = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the feeds are no part of the project")
FOREST = ("Alder", "Birch", "Cedar", "Dogwood")
MATRIX = "origin,Alder,Birch,Dogwood\nAlder,0,5,5\nBirch,5,0,5\nDogwood,5,5,0\n"
EXCEPTIONS = "service_id,date,exception_type\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


def departures(result):
    return result.scenario.departures_seconds()[0].tolist()


def test_the_line_and_its_timetable(tmp_path):
    scenario = imported(tmp_path).scenario
    assert scenario.line.stations == FOREST
    assert scenario.line.run_seconds.tolist() == [0, 90, 90, 90]
    assert scenario.line.dwell_seconds.tolist() == [0, 30, 30, 0]
    assert scenario.departures_seconds()[0].tolist() == list(range(SEVEN - 300, SEVEN + 1801, 300))
    feed = scenario.feed
    assert (feed.route_id, feed.direction_id, feed.service_date) == ("r1", 0, "2025-03-11")
    assert (feed.stop_ids, feed.longitudes) == (tuple("ABCD"), (-1, -0.875, -0.75, -0.625))


def zipped(path, files, folder="", method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, text in files.items():
            archive.writestr(f"{folder}{name}.txt", text)
    return path


@pytest.mark.parametrize("folder", ["", "feed/"])
def test_a_zip_with_rows_in_any_order(tmp_path, folder):
    lines = {name: text.splitlines() for name, text in feed_files().items()}
    files = {name: "\ufeff" + "\r\n".join([rows[0], *rows[:0:-1]]) for name, rows in lines.items()}
    result = imported(tmp_path, feed=zipped(tmp_path / "feed.zip", files, folder))
    assert result.scenario.fingerprint == imported(tmp_path).scenario.fingerprint


def test_archives_that_are_refused(tmp_path, monkeypatch):
    path, files = tmp_path / "feed.zip", feed_files()
    padded = files | {"shapes": bytes(limits.ANY_RATIO_BYTES)}
    assert "100 times its packed size" in refusal(tmp_path, feed=zipped(path, padded))
    assert "unusual" in refusal(tmp_path, feed=zipped(path, files, method=zipfile.ZIP_BZIP2))
    stored = zipped(path, files, method=zipfile.ZIP_STORED).read_bytes()
    for damaged in (stored.replace(b"Alder", b"Older"), stored[:500]):
        path.write_bytes(damaged)
        assert "cannot be read as a zip" in refusal(tmp_path, feed=path)
    assert "Check the path" in refusal(tmp_path, feed=tmp_path / "absent.zip")
    monkeypatch.setattr(limits, "MAX_ARCHIVE_BYTES", 1000)
    assert "1,000 bytes once unpacked" in refusal(tmp_path, feed=zipped(path, files))


@pytest.mark.parametrize(
    ("files", "date", "runs"),
    [
        ({}, "2025-03-15", False),
        ({}, "2025-12-31", True),
        ({}, "2026-01-01", False),
        ({"calendar_dates": EXCEPTIONS + "weekday,20250311,2\n"}, "2025-03-11", False),
        ({"calendar_dates": EXCEPTIONS + "weekday,20250315,1\n"}, "2025-03-15", True),
        ({"calendar_dates": EXCEPTIONS + "weekday,20250315,1", "calendar": None}, "20250315", True),
        (
            {"calendar_dates": EXCEPTIONS + "weekday,20250315,1", "calendar": WEEK},
            "20250314",
            False,
        ),
        ({"calendar_dates": "", "frequencies": FREQUENCIES}, "2025-03-10", True),
    ],
)
def test_calendars(tmp_path, files, date, runs):
    if runs:
        assert imported(tmp_path, feed=feed_files() | files, date=date).scenario.trains == 7
    else:
        assert "does not run on" in refusal(tmp_path, feed=feed_files() | files, date=date)


def test_frequencies_replace_the_trips_own_times_and_exclude_their_end(tmp_path):
    rows = FREQUENCIES + "t0,07:10:00,07:25:00,300\nt0,06:50:00,07:10:00,600\n"
    result = imported(tmp_path, feed=feed_files([trip(SEVEN + 60)]) | {"frequencies": rows})
    assert departures(result) == [SEVEN + 60 * minute for minute in (-10, 0, 10, 15, 20)]


NIGHT = feed_files([trip(24 * 3600 + 600 * n) for n in range(-3, 5)])


@pytest.mark.parametrize("end", ["24:20", "00:20"])
def test_a_window_across_midnight(tmp_path, end):
    rows = "origin,destination,time\nA,B,2025-03-11 23:55:07\nA,B,2025-03-12 00:05:01\n"
    result = imported(
        tmp_path, rows + "A,B,2025-03-11 00:05:01\n", feed=NIGHT, start="23:50", end=end
    )
    assert departures(result) == [86400 + 600 * n for n in range(-2, 3)]
    assert (result.scenario.passengers, result.passengers.other_days) == (2, 1)


@pytest.mark.parametrize("time", ["00:15:07", "24:15:07", "2025-03-15 00:15:07"])
@pytest.mark.parametrize(("start", "first"), [("00:10", 600), ("00:00", 86400)])
def test_saturday_morning_has_fridays_late_trains(tmp_path, start, first, time):
    rows = f"origin,destination,time\nA,B,{time}\n"
    result = imported(tmp_path, rows, feed=NIGHT, date="2025-03-15", start=start, end="00:40")
    assert (departures(result)[1], result.scenario.passengers) == (first, 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("t0,07:00:00,08:00:00,300\nt0,07:30:00,09:00:00,300\n", "row 3, column 'start_time'"),
        ("t0,07:00:00,08:00:00,0\n", "row 2, column 'headway_secs'"),
        ("t0,00:00:00,48:00:00,1\n", "too many runs"),
    ],
)
def test_faulty_frequencies(tmp_path, rows, message):
    assert message in refusal(tmp_path, feed=feed_files() | {"frequencies": FREQUENCIES + rows})


def test_platforms_of_one_station_are_one(tmp_path):
    files = feed_files([trip(SEVEN + 300 * n, ["A", f"B{n % 2}", "C", "D"]) for n in range(7)])
    files["stops"] = files["stops"].replace("stop_lon", "stop_lon,parent_station,stop_code")
    files["stops"] += "B0,Birch platform 0,41,2,B,77\nB1,Birch platform 1,41,2,B,78\n"
    result = imported(tmp_path, "origin,destination,count\nB1,D,1\n77,C,2\nA,Birch,4", feed=files)
    assert (result.scenario.line.stations, result.trips) == (FOREST, TripCounts(7, 0, 0))
    assert result.scenario.feed.stop_ids[1] == "B0" and result.passengers.kept == pytest.approx(7)


def test_two_stations_of_one_name(tmp_path):
    files = feed_files(names=NAMES | {"C": "Birch"})
    assert imported(tmp_path, feed=files).scenario.line.stations[1:3] == ("Birch (B)", "Birch (C)")
    assert "more than one station" in refusal(tmp_path, MATRIX, feed=files)


@pytest.mark.parametrize("direction", [1, "alder", "A"])
def test_the_other_direction(tmp_path, direction):
    scenario = imported(tmp_path, MATRIX, direction=direction).scenario
    assert (scenario.line.stations, scenario.feed.direction_id) == (FOREST[::-1], 1)


def test_a_missing_direction_id(tmp_path):
    files = feed_files([trip(start, stops, "") for start, stops, *_ in TRIPS])
    for direction in (None, 0):
        assert "'Dogwood', 'Alder'" in refusal(tmp_path, feed=files, direction=direction)
    result = imported(tmp_path, feed=files, direction="Dogwood")
    assert (result.trips, result.scenario.feed.direction_id) == (TripCounts(7, 0, 0), None)
    some = feed_files([*TRIPS, trip(SEVEN + 150, "ABCD", ""), trip(SEVEN + 450, "DCBA", "")])
    assert imported(tmp_path, feed=some).trips == TripCounts(8, 0, 0)


def test_every_trip_that_is_not_whole_is_counted(tmp_path):
    odd = [(270, "BCD"), (450, "AB"), (750, "ACD"), (1050, "ABCDE"), (0, "ABCD"), (9, "A")]
    files = feed_files(TRIPS + [trip(SEVEN + start, stops) for start, stops in odd])
    result = imported(tmp_path, feed=files, short_trips="omit")
    assert (result.trips, result.scenario.trains) == (TripCounts(9, 2, 1), 8)
    for words in ("part of the line: 2 (1 from Birch to Dogwood", "elsewhere: 1", "to the line: 1"):
        assert words in said(result)
    assert "same second as another: 1" in said(result) and "two stops: t23" in said(result)
    assert "whole line: 3" in result.scenario.note and result.scenario.feed.trips_left_out == 3
    extended = imported(tmp_path, feed=files, short_trips="extend")
    assert departures(extended)[1:5] == [SEVEN, SEVEN + 150, SEVEN + 300, SEVEN + 450]


def test_a_section_and_a_loop(tmp_path):
    section = imported(tmp_path, MATRIX, direction=None, first_station="B", last_station="dogwood")
    assert section.scenario.line.stations == FOREST[1:] and departures(section)[1] == SEVEN + 120
    loop = imported(tmp_path, feed=feed_files([trip(SEVEN + 300 * n, "ABCDA") for n in range(7)]))
    assert loop.scenario.line.stations == FOREST and "comes back" in said(loop)


def test_stops_without_times_or_without_service(tmp_path):
    files = feed_files()
    files["stop_times"] = (
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
        "t0,7:00:00,7:00:00,A,1\nt0,,,B,2\nt0,7:04:00,,E,3,1,1\nt0,7:05:00,7:09:00,D,10\n"
    )
    files["frequencies"] = FREQUENCIES + "t0,07:00:00,08:00:00,300\n"
    line = imported(tmp_path, feed=files).scenario.line
    assert line.stations == ("Alder", "Birch", "Dogwood")
    assert line.offsets_seconds.tolist() == [0, 120, 300]


def test_a_feed_without_positions_still_imports(tmp_path):
    files = feed_files()
    result = imported(tmp_path, feed=files | {"stops": files["stops"].replace("40.5", "")})
    assert result.scenario.feed is None and "no GTFS can be written" in said(result)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stop_times", "06:57:00,B", "06:57:00,X", "row 3, column 'stop_id': 'X' is not in stops"),
        ("stop_times", "06:57:00,B,5", "06:57:00,B,0", "row 3, column 'stop_sequence'"),
        ("stop_times", "06:56:30,06:57:00", "06:50:00,06:50:00", "row 3, column 'departure_time'"),
        ("stop_times", "06:55:00,06:55:00", ",", "row 2, column 'departure_time'"),
        ("stop_times", "stop_sequence", "order", "has no column 'stop_sequence'"),
        ("trips", "r1,t1,", "r1,t0,", "row 3, column 'trip_id': 't0' repeats row 2"),
        ("calendar", "weekday,1", "weekday,yes", "row 2, column 'monday'"),
    ],
)
def test_a_fault_names_its_file_and_row(tmp_path, file, old, new, message):
    files = feed_files()
    text = refusal(tmp_path, feed=files | {file: files[file].replace(old, new)})
    assert f"{file}.txt" in text and message in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"route": "Forrest Line"}, "Did you mean 'Forest Line'"),
        ({"start": "12:00", "end": "13:00"}, "leave from 06:55 to 07:35"),
        ({"end": "07:01"}, "at least 2"),
        ({"direction": None}, "'Dogwood' (direction_id 0), 'Alder' (direction_id 1)"),
        ({"last_station": "Ceder"}, "Did you mean 'Cedar'"),
        ({"max_headway_seconds": 240}, "300 s apart on average"),
        ({"rated_capacity": -1}, "--rated-capacity is -1"),
        ({"start": "7"}, "--start is '7'"),
        ({"rout": "1"}, "Did you mean 'route'"),
        ({"feed": feed_files() | {"stops": None}}, "no stops.txt"),
        ({"feed": feed_files() | {"calendar": None}}, "neither calendar.txt"),
    ],
)
def test_a_wrong_choice_is_told_the_right_ones(tmp_path, options, message):
    assert message in refusal(tmp_path, **options)


@needs_feeds
def test_new_york(tmp_path):
    rows = "station,time,entries\n238 St,07:00,100\n104S,07:15,50\n"
    window = {"date": "2024-12-17", "start": "06:30", "end": "09:30", "direction": 1}
    result = imported(tmp_path, rows, feed=PUBLIC / "nyc-subway.zip", route=1, **window)
    assert (result.trips, result.scenario.stations) == (TripCounts(28, 15, 0), 38)
    assert result.scenario.passengers == pytest.approx(150) and result.trips_left_out == 0


@needs_feeds
def test_new_yorks_branches(tmp_path):
    rows = "origin,destination,count\nWakefield-241 St,New Lots Av,30\n238 St,Wall St,20\n"
    window = {"date": "2024-12-17", "start": "07:00", "end": "09:00", "direction": 1}
    scenario = imported(tmp_path, rows, feed=PUBLIC / "nyc-subway.zip", route=2, **window).scenario
    assert sorted(scenario.calls.sum(axis=0)) == [48] * 2 + [49] * 15 + [52] * 4
    assert scenario.passengers == pytest.approx(50)


@needs_feeds
def test_the_specifications_sample(tmp_path):
    window = {"date": "2007-06-05", "start": "07:00", "end": "10:00", "route": "City"}
    rows = "origin,destination,count\nNANAA,EMSI,100\n"
    result = imported(tmp_path, rows, feed=PUBLIC / "spec-sample.zip", **window)
    assert result.scenario.headways_seconds == (1800, 1800, *[600] * 12)
    assert result.scenario.line.dwell_seconds.tolist() == [0, 120, 120, 120, 0]
