"""The exports of known programs, and other inputs that must not be guessed at."""

from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parents[2] / "cases"
_ = None  # not heard


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("01-imsi-zero", ["1"], {"recordings": 6}),
        ("02-beam-idx.csv", ["11", "12"], {"beams": 4}),
        ("03-missed-sample.csv", ["21", "34"], {"unheard": 0}),
        ("04-scanner.csv", ["5", "6", "40"], {"unheard": 0}),
        ("05-footer.csv", ["3", "8"], {"slots": 60}),
        ("06-time-with-format.csv", ["1", "2"], {"slots": 60, "slot_s": 1}),
        ("07-two-signals.csv", ["1", "2"], {"level_range_db": [7, 11]}),
        (
            "11-neighbours-in-rows.csv",
            ["41", "52", "63"],
            {"levels": "rsrp", "serving": {"41", "52"}},
        ),
        ("12-id-not-available.csv", ["33", "120"], {"logged_handovers": 1}),
        (
            "13-two-operators.csv",
            ["1-1-501", "1-1-511", "1-2-502", "1-2-512"],
            {"recordings": 2, "logged_handovers": 2},
        ),
    ],
)
def test_a_log_that_was_misread(read, name, cells, expected):
    made = read(CASES / name)
    unheard = sum(level is None for levels in made.first.values() for level in levels)
    found = vars(made) | {
        "recordings": len(made.all),
        "unheard": unheard,
        "serving": {*made.serving},
    }
    assert (made.cells, {key: found[key] for key in expected}) == (cells, expected)


def test_a_row_of_another_measurement_may_repeat_the_cell(read, five):
    rows = "0,7,-80,\n0.02,7,,50\n1,7,-81,\n2.02,7,,50\n"
    rows += "3,7,-83,\n4,7,,\n5,7,-85,\n6,7,-86,\n7,7,-87,\n"
    assert read(five("time,pci,rsrp,Mbps\n" + rows)).first == {
        "7": [-80, -81, -81, -83, _, -85, -86, -87]
    }


@pytest.mark.parametrize(
    "footer",
    [
        "Exported by me\n",
        "Total,14,-161\n",
        "\nRows,2,,\n",
        "\nMean,,,\nC:\\a.bin",
        "\na,b,c,d,e\n",
    ],
)
def test_a_footer_is_no_row(read, five, footer):
    assert read(five("time,pci,rsrp,x\n0,7,-80,1\n1,7,-81,1\n" + footer)).first == {"7": [-80, -81]}


def test_nemo(read, five):
    detected = [
        f"{name} (LTE detected) - {n}"
        for name in ("Physical cell identity", "RSRP")
        for n in (1, 2)
    ]
    header = ["Time,Latitude,Longitude,Cell identification", *detected]
    rows = (
        ",".join([*header, "Physical cell identity (LTE pcell),RSRP (LTE pcell),RS SNR"]),
        "13:00:00.250,2.9,101.7,5885799,,,,,,,",
        "13:00:00.250,2.9,101.7,,20, 20,-90.0, -86.0,10,-81.0,",
        "13:00:00.250,2.9,101.7,,,,,,,,4.5",
        "13:00:00.250,2.9,101.7,,,,,,,,n/a",
        "13:00:01.250,2.9,101.8,,20,,-80.0,,10,-84.0,",
        "13:00:02.250,2.9,101.8,,,,,,,,-3.0",
        "13:00:03.250,2.9,101.9,,10,,-88.0,,20,-79.0,",
        "13:00:04.250,2.9,101.9,,10,,-89.0,,20,-78.0,",
        "13:00:05.250,2.9,101.9,,10,,-89.0,,20,-78.0,",
        "\nExported Measurements\nC:\\logs\\drive.nmfs\n",
    )
    made = read(five("\n".join(rows)))
    assert made.first == {
        "10": [-81, -84, -84, -88, -89, -89],
        "20": [-86, -80, -80, -79, -78, -78],
    }
    assert (made.programs, made.serving) == (["Nemo"], ["10"] * 3 + ["20"] * 3)
    assert made.rows[0]["sinr_db"][0] == 4.5 and made.rows[0]["longitude"][-1] == 101.9


def test_romes_with_two_phones(read, saved):
    names = "PCI, PCI[MCG-PCell]", "RSRP, RSRP[MCG-PCell] [dBm]", "LTE Band, LTE Band[MCG-PCell]"
    header = [f"LTE UE_PCell_{name} : [{phone}]" for name in names for phone in (1, 2)]
    rows = [";".join(["Day;Timestamp [dd.mm.yyyy,hh:mm:ss.ss]", *header, "Thp [kBit/s] : [1]"])]
    for second, (pci, band) in enumerate([(7, 3), (7, 3), (7, 20)]):
        rows += [
            f"25.03.2023;10:36:0{second}.100;{pci};?;-9{second}.0;?;Band {band}(FDD);?;?",
            f"25.03.2023;10:36:0{second}.300;{pci};?;?;?;?;?;5.0",
            f"25.03.2023;10:36:0{second}.400;?;9;?;-8{second}.0;?;Band 7(FDD);?",
        ]
    made = read(saved("\n".join(rows) + "\n", "walk.csv"))
    assert list(made.all) == ["phone 1", "phone 2"]
    assert made.serving == ["7@Band 3(FDD)"] * 2 + ["7@Band 20(FDD)"]
    assert made.all["phone 2"]["9@Band 7(FDD)"] == [-80, -81, -82]


def test_network_survey(read, five):
    rows = [
        "# Created by Network Survey version=1.0\n# CSV Version=0.3.0",
        "deviceTime,latitude,longitude,groupNumber,mcc,mnc,eci,earfcn,pci,rsrp,servingCell,provider,slot,snr",
    ]
    for second, serving in enumerate((7, 7, 8)):
        for number, pci in enumerate(sorted((7, 8), key=serving.__ne__)):
            own = ("262,1,90", "true,Op", 9 - second) if pci == serving else (",,", "false,", "")
            time = f"2026-03-01T12:00:0{second}.00{number}+01:00"
            rows.append(
                f"{time},50.1,8.6,{second},{own[0]},1850,{pci},-{pci}{second},{own[1]},0,{own[2]}"
            )
    made = read(five("\n".join(rows) + "\n"))
    assert made.first == {"7": [-70, -71, -72], "8": [-80, -81, -82]}
    assert (made.serving, made.rows[0]["sinr_db"]) == (["7", "7", "8"], [9, 8, 7])


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("PCI,RSRP,N1 PCI,N1 RSRP", ["{s},-80,{n},-90"]),
        ("cell,rsrp,serving_cell", ["1,-80,{s}", "2,-90,{s}"]),
        ("cell,rsrp,serving", ["{s},-80,1", "{n},-90,0"]),
        ("cell,rsrp,isRegistered", ["{s},-80,TRUE", "{n},-90,FALSE"]),
        ("serving,rsrp_1,rsrp_2", ["{s},-80,-90"]),
        ("Serving PCI,rsrp_1,rsrp_2", ["{s},-80,-90"]),
        ("pci,rsrp", ["{s},-80"]),
        ("serving_cell,rsrp", ["{s},-80"]),
    ],
)
def test_the_serving_cell_is_kept(read, five, header, rows):
    lines = [f"{t}," + row.format(s=s, n=3 - s) for t, s in enumerate((2, 2, 1, 1)) for row in rows]
    made = read(five("\n".join([f"time,{header}", *lines, ""])))
    assert (made.serving, made.logged_handovers) == (list("2211"), 5)


@pytest.mark.parametrize("apart_s", [0, 0.01])
def test_cells_that_are_only_heard_do_not_serve(read, five, apart_s):
    lines = [f"{t + apart_s * cell},{cell},-8{cell}" for t in range(6) for cell in (1, 2)]
    assert read(five("\n".join(["time,pci,rsrp", *lines, ""]))).logged_handovers is None


def test_the_load_and_the_noise_are_fitted_to_the_logged_sinr(read, five):
    own_dbm, other_dbm = np.random.default_rng(0).uniform([-115, -125], [-95, -95], (100, 2)).T
    noise_mw = 15e3 * 10 ** ((-174 + 9) / 10)
    sinr_db = own_dbm - 10 * np.log10(noise_mw + 0.3 * 10 ** (other_dbm / 10))
    lines = map("{},1850,1,{:.2f},{:.2f},2,{:.2f}".format, range(100), own_dbm, sinr_db, other_dbm)
    made = read(five("\n".join(["time,earfcn,pci,rsrp,sinr,n1 pci,n1 rsrp", *lines, ""])))
    assert made.link_fit == {"load": 0.3, "noise_figure_db": 9, "error_db": 0}
