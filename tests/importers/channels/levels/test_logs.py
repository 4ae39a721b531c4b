"""Logs as phones and simulators write them."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.channels.dataset.imported import record_of, tables_of
from mmrl.importers.channels.levels.cells import cell_names
from mmrl.importers.channels.levels.recording import Cell, Findings, Recording, Series
from mmrl.importers.channels.levels.slots import without_gaps
from mmrl.settings.load import load_settings
from tests.commands import call, mmrl_json

LOGS = Path(__file__).with_name("logs")
_ = None  # not heard


@pytest.mark.parametrize(
    ("name", "recordings", "slot_s", "first"),
    [
        ("level-is-not-sinr.csv", 5, 1, {"41": [14, 13, _, _], "42": [_, _, 12, 11]}),
        (
            "two-cells-one-name.csv",
            5,
            1,
            {"5001/2": [-104, -109, _, _], "5002/2": [_, _, -76, -74]},
        ),
        ("placeholders.csv", 5, 1, {"12": [-90, -91, -92, -93], "73": [_, _, -99, _]}),
        ("neighbours-lost.csv", 5, 1, {"501": [-85, -88, -91, -94], "502": [-96, -93, -90, -87]}),
        ("linear-sinr", 5, 0.001, {"1": [19.03, 10, _, _], "2": [_, _, 0, -3.01]}),
        ("several-users", 10, 0.02, {"1": [28, 27, 26, 25]}),
        ("time-unit.csv", 5, 0.1, {"1": [-80, -81, -82, -83], "2": [-90, -89, -88, -87]}),
        ("time-form.csv", 5, 1, {"6": [-90, -91, -92, -93]}),
        ("repeated-second.csv", 5, 1, {"6": [-90, -91.5, -93, -94]}),
        ("trailing-separator.tsv", 5, 1, {"8": [-77, -78, -79, -80]}),
        ("text-logs", 5, 1, {"70": [-70, -71, -72, -73], "95": [-95, -96, -97, -98]}),
        ("id-beside-level.csv", 5, 1, {"2": [12, 11, 10, 9], "5": [-3, -2, -1, 0]}),
        ("question-mark.csv", 5, 1, {"1": [10, 11, 12, 13], "2": [2, _, 2, 2]}),
    ],
)
def test_a_log_gives_its_levels(read, name, recordings, slot_s, first):
    made = read(LOGS / name)
    assert (len(made.all), made.slot_s, made.first) == (recordings, slot_s, first)
    assert ("were averaged" in made.said) == (name == "repeated-second.csv")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("columns-are-not-cells.csv", "'nr_ssSinr' does not say which cell it is of"),
        ("old-deepmimo", "is a DeepMIMO 3 scenario, which mmrl does not read. With the package"),
        ("json-paths.json", "is JSON, which mmrl does not read. Save it as CSV or Parquet."),
    ],
)
def test_the_command_refuses_by_the_right_name(tmp_path, name, cause):
    result = call("new", "--channels", LOGS / name, "--out", tmp_path / "env.yaml")
    assert result.returncode == 2
    assert cause in " ".join(result.stderr.split())
    assert not (tmp_path / "env.yaml").exists()


def test_the_command_says_what_it_understood(tmp_path):
    given = "new", "--channels", LOGS / "level-is-not-sinr.csv", "--out", tmp_path / "env.yaml"
    printed = call(*given).stdout
    for words in ("are 1 s apart", "11 to 14 dB", "Cells: 41, 42.", "left out: Level.", "5 (4 sa"):
        assert words in printed
    made = mmrl_json(*given, "--force", "--column", "rsrp=Level", "--column", "time=Timestamp:ms")
    assert made["columns_used"] == {
        "Level": "RSRP, dBm",
        "SNR": "SINR, dB",
        "CellID": "cell",
        "Timestamp": "time, ms",
        "recording": "recording",
    }
    assert (made["levels"], made["level_range_db"], made["slot_s"]) == ("rsrp", [-86, -83], 0.001)
    assert (made["columns_left_out"], made["cells"]) == ([], ["41", "42"])
    assert made["recording_slots"] == dict.fromkeys("12345", 4)


def test_gnettracks_folders(read, five):
    rows = (
        "Timestamp Node CellID NetworkTech Level Qual SNR ARFCN PSC NTech1 NCellid1 NCell1 NARFCN1 NRxLev1",  # noqa: E501
        "2026.03.01_23.59.58 21 1 4G -81 -8 9.0 1850 7 4G  7 6400 -99 ",
        "2026.03.01_23.59.59 21 1 4G -82 -8 8.0 1850 7 ",
        "2026.03.02_00.00.00 5 10257 3G -60 -3 - 10563 2 4G  7 1850 -110 ",
        "2026.03.02_00.00.01  0 -- -200 - 0.0 0 0 ",
        "2026.03.02_00.00.02 22 3 4G -90 -9 3.0 6400 7 2G  14 60 -70 ",
        "2026.03.02_00.00.03 22 3 4G -9",
    )
    five("Timestamp\tNode\tCellID\tLevel\tEventType\n", "drive{0}/drive{0}_events.txt")
    made = read(five("\n".join(rows).replace(" ", "\t"), "drive{0}/drive{0}.txt"))
    assert list(made.all) == [f"drive{n}/drive{n}" for n in range(1, 6)]
    assert made.first == {"7@1850": [-81, -82, -110, _, _], "7@6400": [-99, _, _, _, -90]}
    assert all(words in made.said for words in ("2G and 3G", "cut short", "drive1_events.txt"))


LTE = "% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\tComponentCarrierId\n"
PACKETS = "\ttime\tcellId\trnti\tccId\tSINR(dB)\tcorrupt\n"


@pytest.mark.parametrize(
    ("text", "name", "quantity", "users"),
    [
        (
            LTE + "0.1\t1\t1\t1\t1e-12\t9\t0\n0.1\t1\t2\t2\t1e-13\t9\t0\n"
            "0.2\t2\t1\t5\t1e-11\t9\t0\n0.2\t1\t2\t2\t1e-14\t9\t0\n",
            "DlRsrpSinrStats.txt",
            "rsrp",
            [{"1": [-90, _], "2": [_, -80]}, {"1": [-100, -110], "2": [_, _]}],
        ),
        (
            LTE + "0.1\t1\t1\t1\t-95\t9\t0\n0.2\t1\t1\t1\t-96\t9\t0\n",
            "DlRsrpSinrStats.txt",
            "rsrp",
            [{"1": [-95, -96]}],
        ),
        (
            "% time\tcellId\tIMSI\tRNTI\tsinrLinear\n0.1\t1\t1\t1\t1000\n0.2\t1\t1\t1\t0.1\n",
            "UlSinrStats.txt",
            "sinr",
            [{"1": [30, -10]}],
        ),
        (
            "0.001 1 2 33.5\n0.001 1 3 -8\n0.0026 1 2 31\n0.0026 1 3 -6\n",
            "MmWaveSinrTime.txt",
            "sinr",
            [{"2": [33.5, 31], "3": [-8, -6]}],
        ),
        (  # a packet every 125 µs, the uplink between them, and a new RNTI after the handover
            PACKETS
            + "".join(
                f"DL\t{n / 8000}\t{2 + n // 120}\t{1 + n // 120}\t0\t{n // 40}\t \t0\n"
                f"UL\t{n / 8000}\t{2 + n // 120}\t{1 + n // 120}\t0\t50 \t0\n"
                for n in range(240)
            ),
            "RxPacketTrace.txt",
            "sinr",
            [{"2": [0, 2, 2, _], "3": [_, 3, 4, 5]}],
        ),
        (  # two cells each have a user with the RNTI 1
            "Time\tCellId\tRNTI\tBWPId\tSINR(dB)\n0\t1\t0\t0\t50\n"
            "1\t1\t1\t0\t5\n1\t2\t1\t0\t9\n2\t1\t1\t0\t6\n2\t2\t1\t0\t8\n",
            "DlCtrlSinr.txt",
            "sinr",
            [{"1": [5, 6], "2": [_, _]}, {"1": [_, _], "2": [9, 8]}],
        ),
    ],
    ids=["watts", "a fork's dBm", "uplink", "no header", "packets", "5G-LENA"],
)
def test_the_traces_of_ns3(read, five, text, name, quantity, users):
    five("0.001 1 1 100\n0.002 1 1 100\n", "run{}/LteSinrTime.txt")
    made = read(five(text, f"run{{}}/{name}"), {"scene.levels": quantity})
    assert list(made.all.values()) == users * 5
    assert ("of the uplink, and" in made.said) == (name == "UlSinrStats.txt")
    assert ("the SNR of the uplink" in made.said) == (name == "MmWaveSinrTime.txt")


def test_a_user_of_ns_oran_is_followed_from_file_to_file(read, saved, tmp_path):
    header = "timestamp,ueImsiComplete,L3 serving Id(m_cellId),L3 serving SINR,L3 serving SINR 3gpp"
    for cell in (2, 3):
        rows = [
            f"1770000000{2 * cell + n}00,{user},{cell},{n},99" for user in "12345" for n in (0, 1)
        ]
        saved("\n".join([header, *rows]), f"cu-cp-cell-{cell}.txt")
    saved("timestamp,ueImsiComplete,eNB id,sameCellSinr\n0,1,1,9\n", "cu-cp-cell-1.txt")
    assert list(read(tmp_path).all.values()) == [{"2": [0, 1, _, _], "3": [_, _, 0, 1]}] * 5


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (  # Android's CellInfo, where a neighbour has a PCI but no CI
            "time,type,ci,pci,earfcn,nrarfcn,rsrp,ssRsrp\n"
            + "".join(
                f"{t},LTE,900,7,100,,-80,\n{t},LTE,2147483647,8,100,,-85,\n{t},NR,,7,,6400,,-90\n"
                for t in (0, 1)
            ),
            {"7@100": [-80, -80], "7@6400": [-90, -90], "8@100": [-85, -85]},
        ),
        (
            "time,lte_pci,lte_rsrp,nr_pci,nr_ssRsrp\n0,7,-80,7,-90\n1,7,-81,7,-91\n",
            {"7@LTE": [-80, -81], "7@NR": [-90, -91]},
        ),
        (
            "time,CellID,PCI,ARFCN,RSRP,N1_PCI,N1_RSRP\n0,91,7,50,-80,8,-90\n1,92,8,50,-81,7,-91\n",
            {"7": [-80, -91], "8": [-90, -81]},
        ),
        ("time,cell,rsrp (mW)\n0,1,1e-9\n1,1,0\n2,1,1e-8\n", {"1": [-90, _, -80]}),
        ("time,cell,avgSinr\n0,1,5\n1,1,6\n", {"1": [5, 6]}),
        ("Date,Time,pci,rsrp\n1/2/26,23:59:59,1,-80\n2/2/26,0:00:00,1,-81\n", {"1": [-80, -81]}),
        ("time,run,ue,cell,sinr\n0,a,1,1,5\n0,a,2,1,9\n1,a,1,1,6\n1,a,2,1,9\n", {"1": [5, 6]}),
    ],
)
def test_each_level_finds_its_cell(read, five, text, first):
    assert read(five(text)).first == first


def in_two_runs(rows):
    return "".join(f"{t},{run},1,{t + run}\n" for t, run in rows)


@pytest.mark.parametrize(
    ("text", "cause", "first"),
    [
        ("t,cell,sinr\n0,1,80\n1,1,10\n2,1,1\n3,1,0.5\n", "linear", {"1": [19.03, 10, 0, -3.01]}),
        ("t,cell,sinr_ratio\n0,1,10\n1,1,1\n", "says plainly", {"1": [10, 0]}),
        ("t,cell,rsrp\n0,1,1e-12\n1,1,1e-13\n", "like watts", {"1": [-90, -100]}),
        ("t,cell,snr\n0,1,-83\n1,1,-84\n", "like an RSRP", {"1": [-83, -84]}),
        ("t,cell,Level\n0,1,-83\n1,1,-84\n", "in 'Level' are", {"1": [-83, -84]}),
        ("t,cell,sinr\n0,1,5\n100,1,6\n", "states no unit", {"1": [5, 6]}),
        ("timestep,cell,sinr\n0,1,5\n1,1,6\n", "steps or seconds", {"1": [5, 6]}),
        ("t,cell,ul_sinr\n0,1,5\n1,1,6\n", "says plainly", {"1": [5, 6]}),
        (
            "t,sim,cell,sinr\n" + in_two_runs((t, run) for t in range(3) for run in (1, 7)),
            "'sim' tells them apart",
            {"1": [1, 2, 3]},
        ),
        (
            "t,cell,sinr\n" + "".join(f"{t},1,{t + n}\n" for n in (0, 2) for t in range(4)),
            "line 6: this cell has another level",
            {"1": [1, 2, 3, 4]},
        ),
        ("t,cell,sinr\n0,1,5\n0.5,1,6\n0.5,1,8\n1,1,6\n", "another level", {"1": [5, 7, 6]}),
        (
            "time,PCI,RSRP,N1 PCI,N1 RSRP\n0,7,-80,7,-76\n1,7,,7,-96\n",
            "line 2: one id has two levels",
            {"7": [-80, -96]},
        ),
        (
            "t,nodeId,cell,sinr\n0,1,1,5\n0,2,2,9\n1,1,1,6\n1,2,2,9\n",
            "may number the users",
            {"1": [5, 6], "2": [_, _]},
        ),
        (
            "seq_num,lte_rssnr,nr_ssSinr,tower_id\n1,9,20,4\n2,8,21,4\n",
            "either 'lte_rssnr' or 'nr_ssSinr'",
            {"4": [9, 8]},
        ),
        (
            "t,rsrp_rx0,rsrp_rx1\n0,-80,-90\n1,-81,-91\n",
            "says plainly",
            {"rx0": [-80, -81], "rx1": [-90, -91]},
        ),
        (
            "time,sinr_north,sinr_south\n0,1,2\n1,3,4\n",
            "says plainly",
            {"north": [1, 3], "south": [2, 4]},
        ),
        (
            "Zeit;Zelle 'A';Pegel\n1000;a;-80,5\n2000;b;-81\n",
            "says plainly",
            {"a": [-80.5, _], "b": [_, -81]},
        ),
    ],
)
def test_the_command_in_a_refusal_works(read, five, text, cause, first):
    with pytest.raises(mmrl.UserError, match=cause) as refusal:
        read(five(text))
    program, *words = shlex.split(str(refusal.value).splitlines()[-1])
    assert program == "mmrl" and call(*words).returncode == 0
    made = load_settings(words[words.index("--out") + 1])
    row = tables_of(made)["levels"].to_pylist()[0]
    levels = np.reshape(row["level_db"], (row["slots"], -1)).T
    assert [site["name"] for site in record_of(made)["sites"]] == list(first)
    assert levels == pytest.approx(np.array(list(first.values()), float), abs=0.01, nan_ok=True)


def test_several_columns_may_name_the_cell(read, five):
    logs = five("t,mast,face,power\n0,a,1,-80\n1,b,1,-81\n")
    assert read(logs, rsrp="power", cell="mast,face").first == {"a/1": [-80, _], "b/1": [_, -81]}


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"level": "SNR"}, "has no role 'level'"),
        ({"time": "Timestamp:days"}, "has the unit days"),
        ({"cell": "CelID"}, "no such column.*CellID"),
        ({"sinr": "Level:linear"}, "line 2: 'Level' is -83, so it is not linear"),
    ],
)
def test_a_wrong_choice_is_refused(read, columns, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        read(LOGS / "level-is-not-sinr.csv", **columns)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,cell,sinr\n0,1,75\n1,1,76\n", "no real receiver reports an SINR outside"),
        ("t,cell,rsrp\n0,1,-5\n1,1,-90\n", "no real receiver reports an RSRP outside"),
        ("time (s),cell,sinr\n0,1,5\n60,1,6\n", "the samples are 60 s apart"),
        ("t,cell,sinr\n0,1,5\n1,1,6\n60,1,6\n61,1,7\n", "The first is 59 s long, in log1"),
        ("t,cell,sinr\n0,1,5\n1,65535,6\n2,1,6\n", "without the id of a cell"),
        ("t,pci,rsrp,N1 RSRP\n0,1,-80,-90\n1,1,-80,-90\n", "were left out: N1 RSRP"),
        ("t,cell,sinr\n0,1,5\n1,2,6\n", "100% of the slots have the level of one cell at most"),
    ],
)
def test_what_is_doubtful_gets_a_warning(read, five, text, words):
    assert words in read(five(text)).said


def test_one_long_drive_is_cut_into_parts_if_that_is_asked(read, saved):
    made = read(
        saved("t,cell,sinr\n" + "".join(f"{t},1,{t / 10}\n" for t in range(200)), "a.csv"),
        options={"cut": True},
    )
    assert [x for one in made.all.values() for x in one["1"]] == [t / 10 for t in range(200)]
    assert len(made.all) == 10
    assert "flatters a learner" in made.said


def test_a_logger_that_often_pauses_is_not_cut_up(read, five):
    times = np.cumsum([1, 1, 1, 9] * 10)
    made = read(five("t,cell,sinr\n" + "".join(f"{t},1,5\n" for t in times)))
    assert (len(made.all), made.first) == (5, {"1": [5] * 120})


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("log.csv", b'[{"rsrp": -80}, {"rsrp": -81}]', "is JSON"),
        ("log.kml", b'<?xml version="1.0"?><kml/>', "is XML"),
        ("log.h5", b"\x89HDF\r\n", "is HDF5"),
        ("log.xls", b"\xd0\xcf\x11\xe0\0", "old format, xls"),
        ("log.mi2log", b"\x10\0", "a modem's diagnostic log"),
        ("O1_60.1.CIR.mat", b"", "DeepMIMO 1 or 2"),
        ("a.paths.t001_01.r002.p2m", b"", "Wireless InSite"),
    ],
)
def test_a_foreign_format_is_named(read, saved, name, content, words):
    for source in (file := saved(content, name), file.parent):
        with pytest.raises(mmrl.UserError, match=words):
            read(source)


@given(st.sets(st.builds(Cell, *[st.sampled_from("12")] * 4), min_size=1))
def test_different_cells_never_share_a_name(cells):
    assert len(set(cell_names(cells, Findings()).values())) == len(cells)


@given(st.lists(st.sampled_from([1, 1, 3, 50]), min_size=1, max_size=15))
def test_cutting_at_gaps_loses_only_lone_samples(steps):
    times = np.cumsum([0, *steps]).astype(float)
    whole = Recording("a", "", times, [Series(Cell("1"), "1", times, times)])
    (pieces,) = without_gaps([whole], 1, Findings())
    has_a_neighbour = np.r_[False, np.array(steps) < 50] | np.r_[np.array(steps) < 50, False]
    assert [x for one in pieces for x in one.times_s] == list(times[has_a_neighbour])
    assert all(np.diff(one.times_s).max() < 50 for one in pieces)
