"""The many ways in which logs spell their headers, placeholders and times."""

import pytest

import mmrl

_ = None  # not heard


def twice(header, *rows):
    """A log that has these rows in each of two seconds."""
    return f"time,{header}\n" + "".join(f"{t},{row}\n" for t in (0, 1) for row in rows)


@pytest.mark.parametrize(
    "other", ["gps_snr", "WiFi SNR", "sinrThreshold", "SINR_std", "sinr 3gpp", "puschSnr", "UL SNR"]
)
def test_what_is_not_the_downlinks_level_is_left_out(read, five, other):
    logs = five(f"time,pci,{other},rsrp\n0,1,30,-80\n1,1,31,-81\n")
    made = read(logs)
    assert (made.first, made.columns_left_out) == ({"1": [-80, -81]}, [other])
    assert read(logs, sinr=other).first == {"1": [30, 31]}


@pytest.mark.parametrize(
    ("header", "row", "levels"),
    [
        ("cell,linearSinr", "1,10000", {"1": 40}),
        ("cell,ul_sinr,dl_sinr", "1,3,9", {"1": 9}),
        ("Cell1_PCI,Cell1_RSRP,Cell3_PCI,Cell3_RSRP", "7,-80,8,-95", {"7": -80, "8": -95}),
        ("scell_id,scell_rsrp,ncell1_id,ncell1_rsrp", "7,-80,8,-95", {"7": -80, "8": -95}),
        ("id1,sinr1,id2,sinr2", "7,5,8,9", {"7": 5, "8": 9}),
        ("PCI,RSRP,PCI,RSRP", "7,-80,8,-95", {"7": -80, "8": -95}),
    ],
)
def test_a_header_is_understood(read, five, header, row, levels):
    assert read(five(twice(header, row))).first == {k: [v, v] for k, v in levels.items()}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("EARFCN_DL,pci", ["7@28", "7@35"]),
        ("fc_GHz,pci", ["7@28", "7@35"]),
        ("Ch,pci", ["7@28", "7@35"]),
        ("freq band,pci", ["7@28", "7@35"]),
        ("eNB,LCID", ["28/7", "35/7"]),
        ("eNB,Local Cell ID", ["28/7", "35/7"]),
    ],
)
def test_cells_with_one_id_stay_apart(read, five, header, cells):
    assert read(five(f"time,{header},rsrp\n0,28,7,-80\n1,35,7,-90\n")).cells == cells


@pytest.mark.parametrize("header", ["LAC,CID", "eNB,PCI"])
def test_one_id_in_two_places_gets_a_warning_with_its_flag(read, five, header):
    logs = five(f"time,{header},rsrp\n0,28,7,-80\n1,35,7,-90\n")
    assert f"--column cell={header}." in read(logs).said
    assert read(logs, cell=header).cells == ["28/7", "35/7"]


@pytest.mark.parametrize(
    "mark", ["0xFFFF", "7fffffff", "2.147483647E9", "2.14748E+09", "32767", "---", "unavailable"]
)
def test_a_placeholder_names_no_cell(read, five, mark):
    assert read(five(twice("pci,rsrp", "534E2,-80", f"{mark},-90"))).cells == ["534E2"]


@pytest.mark.parametrize(
    ("header", "mark"), [("rsrp", "-3276.8"), ("rsrp", "??"), ("Level", "-24"), ("Level", "-164")]
)
def test_a_placeholder_is_no_level(read, five, header, mark):
    rows = f"0,1,4G,-80\n1,1,4G,{mark}\n2,1,4G,-82\n"
    technology = "NetworkTech" if header == "Level" else "RAT"
    assert read(five(f"time,CellID,{technology},{header}\n{rows}")).first == {"1": [-80, _, -82]}


@pytest.mark.parametrize("user", ["veh", "car_id", "ueNodeId", "MSISDN", "client", "ue_rnti"])
def test_users_in_different_cells_stay_apart(read, five, user):
    made = read(five(twice(f"{user},cell,sinr", "1,1,5", "2,2,9")))
    assert (len(made.all), made.first) == (10, {"1": [5, 5], "2": [_, _]})


def test_a_bare_id_is_asked_about_unless_it_numbers_rows_or_times(read, five):
    logs = five(twice("id,cell,sinr", "1,1,5", "2,2,9"))
    with pytest.raises(mmrl.UserError, match=r"(?s)recording=none.*--column recording=id$"):
        read(logs)
    assert (len(read(logs, recording="id").all), len(read(logs, recording="none").all)) == (10, 5)
    for ids in ("1234", "1122"):
        text = "id,time,cell,sinr\n{},0,1,5\n{},0,2,9\n{},1,1,5\n{},1,2,9\n".format(*ids)
        assert len(read(five(text)).all) == 5


@pytest.mark.parametrize(
    ("times", "slot_s"),
    [
        ("125958 125959 130000 130001", 1),
        ("95959 95959.5 100000 100000.5", 0.5),
        ("260301125958 260301125959 260301130000 260301130001", 1),
        ("12:00:00:0 12:00:00:50 12:00:00:100 12:00:00:150", 0.05),
        ("12:00:00:00 12:00:00:25 12:00:00:50 12:00:00:75", 0.25),
        ("125958 125959 125960 125961", 1),
        ("3 2 1 0", 1),
    ],
)
def test_a_time_is_read_by_its_whole_column(read, five, times, slot_s):
    made = read(five("time,cell,sinr\n" + "".join(f"{t},1,5\n" for t in times.split())))
    assert (made.slot_s, len(made.all), made.first) == (slot_s, 5, {"1": [5] * 4})
    assert "goes back" not in made.said


def test_a_unit_stays_with_its_header_where_spaces_separate(read, five):
    made = read(five("Time (ms)  PCI  SINR [dB]  CQI\n0 1 5 9\n100 1 6 9\n"))
    assert (made.slot_s, made.first) == (0.1, {"1": [5, 6]})


def test_a_time_that_goes_back_is_told(read, five):
    assert "the time goes back" in read(five("t,cell,sinr\n0,1,5\n2,1,5\n1,1,9\n3,1,9\n")).said


def test_dates_that_could_be_two_days_are_refused(read, saved):
    rows = (f"01/{day}/2026 09:00:0{t},1,5\n" for day in ("02", "09") for t in range(3))
    log = saved("time,cell,sinr\n" + "".join(rows), "log.csv")
    with pytest.raises(mmrl.UserError, match=r"line 5: the dates .* --dates dmy or --dates mdy"):
        read(log)
    assert "6.05e+05 s long" in read(log, options={"dates": "mdy"}).said
    assert "1.83e+07 s long" in read(log, options={"dates": "dmy"}).said


@pytest.mark.parametrize("mark", ";,")
def test_a_comma_that_could_set_thousands_apart_is_refused(read, five, mark):
    logs = five('time (ms);cell;sinr\n"1,234";1;5\n"2,234";1;6\n'.replace(";", mark))
    with pytest.raises(mmrl.UserError, match=r"line 2: .* is 1,234. .*--decimal comma"):
        read(logs)
    assert read(logs, options={"decimal": "point"}).slot_s == 1
    assert read(logs, options={"decimal": "comma"}).slot_s == 0.001


@pytest.mark.parametrize(("level", "slot_s"), [("5,5", 0.001), ("5.5", 1)])
def test_another_column_may_show_the_decimal_mark(read, five, level, slot_s):
    assert read(five(f"time (ms);cell;sinr\n1,234;1;{level}\n2,234;1;6\n")).slot_s == slot_s


def test_another_encoding_matters_only_in_the_names_that_are_kept(read, saved):
    text = "Time (µs),cell,sinr,Straße\n0,{0},5,é\n500000,{0},6,é\n"
    assert read(saved(text.format("A").encode("cp1252"), "a.csv")).slot_s == 0.5
    with pytest.raises(mmrl.UserError, match="Save it as UTF-8"):
        read(saved("time,cell,sinr\n0,Центр,5\n1,Центр,6\n".encode("cp1251"), "a.csv"))
