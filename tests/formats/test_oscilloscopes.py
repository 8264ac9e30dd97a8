"""Each maker's layout, written around one sine of 20 mV at 1 MHz."""

import sys

import numpy as np
import pytest

import tailwave
from tailwave.readers.formats import oscilloscope, read_sheet
from tailwave.readers.formats.single import Request, outputs_of

STEP, COUNT = 1e-8, 1000
TIME = -5e-6 + STEP * np.arange(COUNT)
VOLTS = 0.02 * np.sin(2e6 * np.pi * TIME)


def rows(form):
    pairs = enumerate(zip(TIME, VOLTS, strict=True))
    return "".join(form.format(n=n, t=t, v=v, us=t * 1e6, mv=v * 1e3) + "\n" for n, (t, v) in pairs)


def five_columns(*channels, quote="", end=","):
    def of(name, n):
        settings = [
            f"{quote}Record Length{quote},1.000000e+03,{quote}Points{quote}",
            f"{quote}Sample Interval{quote},1.000000e-08,s",
            f"{quote}{quote},,",
            f"Source,{name},",
            "Vertical Units,V,",
            "Pt Fmt,Y,",
        ]
        return f"{settings[n] if n < 6 else ',,'},  {TIME[n]:.12f},   {VOLTS[n]:.6f}{end}"

    return "".join("".join(of(name, n) for name in channels) + "\n" for n in range(COUNT))


PAIRS, TWO = rows("{t:.7e},{v:.5e}"), rows("{t:.7e},1.0,{v:.5e}")
TEK = "Model,MDO3014\n\nPoint Format,Y,Y\nHorizontal Units,s,s\nSample Interval,1e-08,1e-08\n"
TEK += "Record Length,1000,1000\nVertical Units,A,V\n,,\nLabel,,\nTIME,CH1,CH2\n"
BLOCKS = "Model,MSO54\nSample Interval,1e-08,,Sample Interval,1e-08\nRecord Length,1000,,Record "
BLOCKS += "Length,1000\nVertical Units,A,,Vertical Units,V\n\nTIME,CH1,,TIME,CH2\n"
SIGLENT = "Record Length,Analog:1000\nSample Interval,CH1:1E-08\nVertical Units,CH1:A CH2:V\n"
LECROY = "LECROYHDO6104,1,Waveform\nSegments,1,SegmentSize,1000\nSegment,TrigTime,TimeSince"
LECROY += "Segment1\n#1,01-Jan-2026 09:00:00,0      \nTime,Ampl\n"
PICO = "Time,Channel A\n(us),(mV)\n\n" + rows("{us:.8f},{mv:.8f}")
FILES = {
    "tektronix": (TEK + TWO, "CH2", "V"),
    "tektronix, rounded": (TEK + rows("{t:.1e},1.0,{v:.5e}"), "CH2", "V"),
    "tektronix, in blocks": (BLOCKS + rows("{t:.7e},1.0,,{t:.7e},{v:.5e}"), "CH2", "V"),
    "tektronix, five": (five_columns("CH3"), "CH3", "V"),
    "tektronix, five, quoted": (five_columns("CH3", quote='"', end=""), "CH3", "V"),
    "tektronix, five, twice": (five_columns("CH1", "CH2"), "CH2", "V"),
    "keysight": ("x-axis,1,2\nsecond,Ampere,Volt\n-5.01E-06,,\n" + TWO + "+5E-06,,\n", "2", "V"),
    "rigol": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-5e-06,1e-08\n" + rows("{n},1,{v:.5e},"),
        "CH2",
        "V",
    ),
    "rigol, with times": ("X,CH1,\nSecond,Volt,\n" + rows("{t:.7e},{v:.5e},"), "CH1", "V"),
    "siglent": (SIGLENT + "Source,CH1,CH2\nSecond,Value,Value\n" + TWO, "CH2", "V"),
    "siglent, short": ("Record Length,Analog:1000\nSecond,Volt\n" + PAIRS, "column 2", "V"),
    "rohde": ("in s,C1 in A,C2 in V\n" + TWO, "C2", "V"),
    "rohde, quoted": ('"in s","C1 in V"\n' + rows('"{t:.7e}","{v:.5e}"'), "C1", "V"),
    "lecroy": (LECROY + PAIRS, "Ampl", None),
    "picoscope": (PICO, "Channel A", "mV"),
    "picoscope, german": (PICO.replace(",", ";").replace(".", ","), "Channel A", "mV"),
    "picoscope, reordered": (
        "Channel A,Time\n(mV),(us)\n" + rows("{mv:.8f},{us:.8f}"),
        "Channel A",
        "mV",
    ),
    "picoscope, tabs": (PICO.replace(",", "\t"), "Channel A", "mV"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_layout_gives_its_times_its_values_and_its_unit(tmp_path, name):
    text, column, unit = FILES[name]
    (tmp_path / "a.csv").write_text(text, newline="\r\n")
    (found,) = outputs_of(read_sheet(tmp_path / "a.csv"), Request(column))
    (axis,) = found.value.axes
    assert (axis.name, axis.unit, found.unit) == ("time", "s", unit)
    assert axis.at == pytest.approx(TIME, abs=STEP / 100)
    assert found.value.values * (1e-3 if unit == "mV" else 1) == pytest.approx(VOLTS, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LECROY.replace("Segments,1", "Segments,4") + PAIRS, "several segments"),
        (TEK.replace("Format,Y,Y", "Format,ENV,ENV") + TWO, "peak detection"),
        ("in s,C1 in V\n" + rows("{t:.7e},-1\n{t:.7e},1"), "peak detection"),
        (TEK.replace("Units,s,s", "Units,Hz,Hz") + TWO, "FFT"),
        (TEK + TWO + "9.0000000e-06,1.0,1.00000e-02\n", "not evenly"),
        (TEK + TWO[:-4], "cut short"),
        (PICO + "5.00000000,∞\n", "line 1004: is over the oscilloscope's range"),
        ("x-axis,1\nsecond,Volt\n" + PAIRS + "5.0000000e-06,9.90000E+37\n", "'1' is over the"),
        ("x-axis,1\nsecond,Furlong\n" + PAIRS, "'Furlong' is no unit"),
        (TEK + TWO, "'CH1', 'CH2'. Name one with --column"),
        ("CH1V,t0 =-5e-06,tInc = 1e-08\n" + rows("{v:.5e},,"), "a.csv"),
        (PAIRS, "a.csv"),
    ],
    ids=lambda given: given[:16],
)
def test_what_would_be_misread_is_refused(tmp_path, cli, text, cause):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    ran = cli("receive", tmp_path / "a.csv")
    assert (ran.status, cause in ran.err) == (2, True), ran.err


def test_a_record_may_be_larger_than_other_files(tmp_path, monkeypatch):
    for module in ("text", "formats.oscilloscope"):
        monkeypatch.setattr(f"tailwave.readers.{module}.MOST_BYTES", 1000)
    (tmp_path / "a.csv").write_text(TEK + TWO)
    assert len(read_sheet(tmp_path / "a.csv").blocks[0].rows) == COUNT
    monkeypatch.setattr(oscilloscope, "LARGEST", 2000)
    with pytest.raises(tailwave.InputError, match="over the limit"):
        read_sheet(tmp_path / "a.csv")


@pytest.mark.parametrize("titles", ["time (us),U (mV)", "Time [us];v(out)", "t_us\tU (x1e-3 V)"])
def test_a_long_plain_table_reads_as_a_short_one(tmp_path, monkeypatch, titles):
    mark = next(mark for mark in ";\t," if mark in titles)
    (tmp_path / "a.csv").write_text(f"{titles}\n" + rows(f"{{us:.4f}}{mark}{{mv:.4f}}"))
    (short,) = outputs_of(read_sheet(tmp_path / "a.csv"), Request())
    monkeypatch.setattr("tailwave.readers.formats.tabular._LONG_RECORD", 0)
    (long,) = outputs_of(read_sheet(tmp_path / "a.csv"), Request())
    assert isinstance(long.column.source, np.ndarray)
    assert (long.name, long.unit) == (short.name, short.unit)
    assert long.value.values == pytest.approx(short.value.values)
    assert long.value.axes[0].at == pytest.approx(short.value.axes[0].at)


def test_a_campaign_reads_one(tmp_path, cli, campaign_file):
    (tmp_path / "saved.csv").write_text(PICO)
    copy = "import shutil; shutil.copy('saved.csv', 'a.csv')"
    solver = {"command": [sys.executable, "-c", copy, "{{ a }}"], "read": {"file": "a.csv"}}
    campaign = {
        "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
        "solver": {"kind": "command", "files": ["saved.csv"], **solver},
        "limit": {"upper": "cispr32-b-mains"},
        "analysis": {"probability": 0.9, "budget": 40},
    }
    # 83.01 dBuV, against 46.
    assert "excess = 37.0" in cli("check", campaign_file(campaign)).out
