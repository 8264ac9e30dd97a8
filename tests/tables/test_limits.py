"""Limit lines from tables. `|` ends a row."""

import numpy as np
import pytest

from tailwave.campaign.limits.section import Limit, lines_of, read_tables
from tailwave.campaign.schema import validate
from tailwave.errors import InputError


@pytest.fixture
def read(tmp_path):
    def run(text, **keys):
        (tmp_path / "line.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        limit = validate(Limit, {"upper": "line.csv"} | keys, "")
        tables = read_tables([limit], tmp_path)
        return lines_of(limit, tables, "dBuV"), next(iter(tables.values()))

    return run


def levels(lines, *megahertz):
    at = np.array(megahertz) * 1e6
    return np.fmin.reduce([line.to("dBuV").at(at) for line in lines])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Freq MHz,Ceiling mV|2,1|20,1", {}),
        ("f_GHz,limit_mV|0.002,1|0.02,1", {}),
        ("MHz,dB(µV) QP|2,60|20,60", {}),
        ("f (x10^6 Hz),Limit (x1e-3 V)|2,1|20,1", {}),
        ("f,Limit (QP)|MHz,mV|2,1|20,1", {}),
        ("f,Limit|[MHz],dB(mV) QP|2,0|20,0", {}),
        ("Limits in mV, frequency in MHz|f,Limit|2,1|20,1", {}),
        ("Limits in mV|f (MHz),Limit (QP)|2,1|20,1", {}),
        ("f,Limit|2 MHz,1 mV|20 MHz,1 mV", {}),
        ("f (MHz),Limit,unit|2,1,mV|20,1000,uV", {}),
        ("f (MHz),Differential limit at low power|2,60|20,60", {}),
        ("f (MHz),Low,High|2,1,60|20,1,60", {}),
        ("f (MHz),28 V limit (a.u.)|2,60|20,60|1) At the mains port", {}),
        ("f (MHz),Limit 115 V|2,1|20,1", {"unit": "mV"}),
        ("f (MHz),Class A|2,60|20,60", {}),
        ("f (MHz),Limit (Class B)|2,60|20,60", {}),
        ("f (MHz),Max,Limit,Over limit|2,70,60,10|20,71,60,11", {}),
        ("No,f (MHz),QP,RBW (kHz),Distance (m)|1,2,60,9,3|2,20,60,9,3", {}),
        ("f (MHz),min,typ,max|2,10,20,60|20,10,20,60", {}),
        ("corner,f (MHz),Limit|Min,2,60|Avg,9,60|Max,20,60", {}),
        ("f (MHz),QP,AV|2,70,60|20,70,60", {"column": "AV"}),
        ("f (MHz),QP_mV,AV_mV|2,3,1|20,3,1", {"column": "AV"}),
        ("f,Limit|2,60|20,60", {"frequency_unit": "MHz"}),
        ("f (MHz),Limit (thousandths)|2,1|20,1", {"unit": "mV"}),
        ("f (MHz),Limit mV|2,1|20,1", {"unit": "dBuV"}),
        ("Start,Stop,Limit|2e6,2e7,60", {}),
        ("Frequency (MHz),Limit|2 to 5,60|5 - 20,60|Note: at the mains port", {}),
    ],
)
def test_a_plain_table_is_read_with_no_caution(read, text, keys):
    lines, table = read(text, **keys)
    assert levels(lines, 1.9, 2, 20, 21) == pytest.approx([np.nan, 60, 60, np.nan], nan_ok=True)
    assert not table["cautions"]


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        ("f (MHz),Limit,Note|2,60,a|20,60,b|90,,c", "no level in row 4"),
        ("f (MHz),Limit,Note|1,-,a|2,60,b|20,60,c", "no level in row 2"),
        ("f (MHz),Level,Other|2,60,1|20,60,1", 'column = "Level"'),
        ("f (MHz),Reading|2,60|20,60", 'column = "Reading"'),
        ("f (MHz),lower|2,60|20,60", 'column = "lower"'),
        ("f (MHz),Limit +6 dB (dBuV)|2,60|20,60", 'unit = "dBuV"'),
        ("n,f (MHz),Limit|1,2,60|2,20,60|Mean,11,60", "left out row 4"),
        ("f,Limit|2,60|20,60", "frequency_unit"),
    ],
)
def test_a_likely_reading_is_kept_with_a_caution(read, text, caution):
    table = read(text)[1]
    assert table["level"] == [60, 60]
    assert caution in "".join(table["cautions"])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("f (MHz),QP limit A,QP limit B|2,66,56|20,66,56", {}, "'QP limit A' and 'QP.*column ="),
        ("f (MHz),QP,AV,Margin|2,66,56,1|20,66,56,1", {}, "'QP' and 'AV'.*column ="),
        ("f (MHz),QP,AV,Other|2,66,56,1|20,66,56,1", {}, "'QP' and 'AV'.*column ="),
        ("f (MHz),QP,RMS-average|2,66,56|20,66,56", {}, "column ="),
        ("f (MHz),QP (dBuV),AV|2,66,56|20,66,56", {}, "'AV' states no unit"),
        ("f (MHz),QP,AV|2,66,56|9,66,|20,66,56", {}, "row 3.*has no level"),
        ("f (MHz),QP,AV|2,66,56|20,66,56", {"detector": "peak"}, "only for the quasi-peak and av"),
        ("f (MHz),QP|2,66|20,66", {"detector": "average"}, "only for the quasi-peak"),
        ("f (MHz),MaxPeak,Average|2,66,56|20,66,56", {}, "'MaxPeak' and 'Average'.*column ="),
        ("f (MHz),MaxPeak,Margin|2,66,5|20,66,5", {}, "'MaxPeak' may be a measurement"),
        ("f (MHz),Limit,MaxPeak|2,,5|20,,5", {}, "row 2, column 'Limit': has no level"),
        ("f (MHz),Limit", {}, "has no rows"),
        ("f (MHz),Limit dBuVx|2,60|20,60", {}, "'Limit dBuVx'.*unit ="),
        ("f (MHz),Limit x1000 (V)|2,1|20,1", {}, "multiplied"),
        ("f,Limit|0.15,66|30,60", {}, "'f' states no unit.*frequency_unit"),
        ("f,Limit (dBuV/m)|30,40|6000,54", {}, "frequency_unit"),
        ("f (MHz),Limit|2,60|20,60", {"frequency_unit": "kHz"}, "is in MHz, but"),
        ("f (MHz),Limit,Note|2,60,a|9,,b|20,60,c", {}, "row 3.*has no level"),
        ("start (MHz),stop (MHz),Limit|2,3,60|9,5,60", {}, "row 3.*stop above"),
        ("f (MHz),Limit|2 - 5,60|5 - 9,60|above 9 MHz or so,54", {}, "row 4"),
    ],
)
def test_an_unclear_table_is_refused_with_what_settles_it(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_bands_may_have_gaps_and_overlaps(read):
    lines, table = read(
        "Service,From (MHz),To (MHz),PK,QP|FM,76,108,38,25|MW,0.5,2,54,41|TV,40,88,34,-|"
        "VHF,30,54,44,31|VHF,68,87,38,20",
        column="QP",
    )
    expected = [41, np.nan, 31, np.nan, 20, 25]
    assert levels(lines, 1, 10, 50, 60, 80, 100) == pytest.approx(expected, nan_ok=True)
    assert not table["cautions"]
    assert table["read"].startswith("line.csv: 'QP'")
    assert "row 4 left out" in table["read"]


def test_a_total_of_the_bands_is_no_band(read):
    table = read("n,start (MHz),stop (MHz),Limit|1,1,2,9|2,3,4,9|3,5,6,9|Total,9,12,27")[1]
    assert "left out row 5" in table["cautions"][0]


@pytest.mark.parametrize(
    "text",
    [
        "start (MHz),stop (MHz),Limit|1,4,66 to 56*|4,9,56",
        "Frequency range (MHz),Limit|1–4,66-56|4–9,56",
        "start (MHz),stop (MHz),start level,stop level|1,4,66,56|4,9,56,56",
        "f1 (MHz),Limit start (dBuV),f2 (MHz),Limit stop (dBuV)|4,56,9,56|1,66,4,56",
    ],
)
def test_a_band_may_slope(read, text):
    (line,), table = read(text)
    assert levels([line], 1, 2, 5) == pytest.approx([66, 61, 56])
    assert not table["cautions"]


def by_detector(lines, *megahertz):
    own = {line.detector: [x for x in lines if x.detector == line.detector] for line in lines}
    return {key: np.nan_to_num(levels(x, *megahertz)).round(6).tolist() for key, x in own.items()}


@pytest.mark.parametrize(
    "text",
    [
        "f (MHz),QP,AV|2,66,56|20,66,56",
        "f (MHz),Avg (dBmV),QuasiPeak (dBuV)|2,-4,66|20,-4,66",
        "f (MHz),Quasi-peak limit (dBuV),Average limit (dBuV)|2,66,56|20,66,56",
        "f (MHz),Limit (QP),Limit (AVG)|2,66,56|20,66,56",
        "f (MHz),QP,QP limit,QP margin,AV,AV limit|2,1,66,65,1,56|20,1,66,65,1,56",
        "start (MHz),stop (MHz),QP start,QP stop,AV start,AV stop|2,20,66,66,56,56",
        "Frequency (MHz),PK,QP,AV|2 - 20,-,66,56",
    ],
)
def test_each_detectors_column_is_its_line(read, text):
    lines, table = read(text)
    assert by_detector(lines, 5) == {"quasi-peak": [66], "average": [56]}
    assert not table["cautions"]
    assert by_detector(read(text, detector="average")[0], 5) == {"average": [56]}


def test_detectors_have_their_own_gaps_overlaps_and_slopes(tmp_path):
    (tmp_path / "line.csv").write_text(
        "Band,From (MHz),To (MHz),Peak,QP,Avg\nLW,1,4,70,66 to 56,\nTV,40,88,34,-,24\n"
        "VHF,30,54,44,31,20\nGPS,1567,1583,,,10\n"
    )
    limit = Limit(upper="line.csv", unit="dBuV")
    tables = read_tables([limit], tmp_path)
    assert by_detector(lines_of(limit, tables, None), 2, 10, 50, 60, 1570) == {
        "peak": [70, 0, 34, 34, 0],
        "quasi-peak": [61, 0, 31, 0, 0],
        "average": [0, 0, 20, 24, 10],
    }
    assert not any(table["cautions"] for table in tables.values())


def test_a_detector_beside_a_limit_is_judged_with_a_caution(read):
    lines, table = read("f (MHz),Avg,QP limit|2,56,66|20,56,66")
    assert by_detector(lines, 5) == {"quasi-peak": [66], "average": [56]}
    assert "'Avg' is taken to be a limit too" in table["cautions"][0]


@pytest.mark.parametrize(
    ("text", "keys", "detector"),
    [
        ("f (MHz),Quasi-peak|2,60|20,60", {}, "quasi-peak"),
        ("f (MHz),QP,AV|2,70,60|20,70,60", {"column": "AV"}, "average"),
        ("f (MHz),MaxPeak,Limit,Margin|2,1,60,59|20,1,60,59", {}, None),
        ("f (MHz),QP/AV|2,60|20,60", {}, None),
        ("f (MHz),Limit|2,60|20,60", {"detector": "average"}, "average"),
    ],
)
def test_one_column_has_its_detector_and_is_stored_as_ever(read, text, keys, detector):
    lines, table = read(text, **keys)
    assert by_detector(lines, 5) == {detector: [60]}
    assert set(table) == {"frequency", "level", "unit", "cautions", "read"}


def test_two_limits_take_their_own_columns_of_one_file(tmp_path):
    (tmp_path / "line.csv").write_text("f (MHz),QP,AV\n2,66,56\n20,66,56\n")
    limits = [Limit(upper="line.csv", column=name) for name in ("QP", "AV")]
    tables = read_tables(limits, tmp_path)
    assert [lines_of(limit, tables, "dBuV")[0].level[0] for limit in limits] == [66, 56]
