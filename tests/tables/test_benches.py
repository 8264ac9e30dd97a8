"""Bench sheets as they are kept. `|` ends a row, and a unit is written as 5, >5, <5 or 4..5."""

import io
import math

import openpyxl
import pytest
from openpyxl.styles import Font

from tailwave.errors import InputError
from tailwave.readers.bench import read_thresholds


@pytest.fixture
def read(tmp_path):
    def run(content, **keys):
        data = content.replace("|", "\n").encode() if isinstance(content, str) else content
        (tmp_path / "bench.csv").write_bytes(data)
        return read_thresholds(tmp_path / "bench.csv", **keys)

    return run


def units(found):
    def written(low, high):
        if math.isinf(low) or math.isinf(high):
            return f">{low:g}" if math.isinf(high) else f"<{high:g}"
        return f"{low:g}" if low == high else f"{low:g}..{high:g}"

    return " ".join(map(written, found.passed, found.failed))


def beside(header, failed, survived, level="threshold (V/m)"):
    rows = zip((31, 50, 42, 50, 24, 50), (failed, survived) * 3, strict=True)
    return f"sample;{level};{header}|" + "|".join(f"{i};{v};{w}" for i, (v, w) in enumerate(rows))


@pytest.mark.parametrize(
    "words",
    [
        ("result", "FAIL", "PASS"),
        ("Pass/Fail", "F", "P"),
        ("P/F", "f", "p"),
        ("Ergebnis", "n.i.O.", "i.O."),
        ("Ergebnis", "nicht bestanden", "bestanden"),
        ("Bewertung", "Ausfall", "kein Ausfall"),
        ("Résultat", "non conforme", "conforme"),
        ("Resultado", "falla", "pasa"),
        ("判定", "NG", "OK"),
        ("判定", "×", "○"),
        ("结果", "不合格", "合格"),
        ("Результат", "отказ", "нет отказа"),
        ("status", "reset", "no upset"),
        ("outcome", "display went blank", "survived"),
        ("result", "", "pass"),
        ("result", "✗", "✓"),
        ("Tulos", "fail", "pass"),
        ("survived", "", "x"),
        ("survived", "x", "✔️"),
        ("survived?", "no", "yes"),
        ("censored", "0", "1"),
        ("censoring", "none", "right"),
        ("failed", "1", "0"),
        ("failed?", "Y", "N"),
        ("Ausfall", "ja", "nein"),
        ("upset", "TRUE", "FALSE"),
        ("no failure", "", "X"),
        ("event", "1", "0"),
        ("relation", "=", ">"),
        ("", "", ">"),
        ("failure mode", "reset", "none"),
        ("notes", "froze, OK after reset", "did not fail"),
        ("notes", "", "generator limit"),
        ("notes", "no damage", "no failure at 50 V/m"),
        ("Bemerkung", "Reset", "keine Störung bis Maximum"),
        ("remarque", "", "pas de défaillance"),
        ("備考", "リセット", "異常なし"),
    ],
    ids=ascii,
)
def test_an_outcome_beside_the_level_makes_a_survivor_a_bound(read, words):
    found = read(beside(*words))
    assert (units(found), found.warnings) == ("31 >50 42 >50 24 >50", ())
    assert found.reading().startswith("6 units: 3 failed, 3 survived 50 V/m (")


@pytest.mark.parametrize(
    "words",
    [
        ("result", "1", "0"),
        ("result", "yes", "no"),
        ("criterion", "C", "A"),
        ("Tulos", "hylätty", "hyväksytty"),
        ("huomautus", "", "ei vikaa"),
        ("failure mode", "reset", ""),
        ("notes", "", "no failure, but reset afterwards"),
    ],
    ids=ascii,
)
def test_an_outcome_that_is_not_plain_is_refused_until_a_key_settles_it(read, words):
    with pytest.raises(InputError, match=f"column '{words[0]}'.*survived = "):
        read(beside(*words))
    assert units(read(beside(*words), survived=[words[2]], roles={words[0]: "outcome"})) == (
        "31 >50 42 >50 24 >50"
    )
    assert units(read(beside(*words), roles={words[0]: "ignore"})) == "31 50 42 50 24 50"


def test_a_verdict_against_a_requirement_is_not_taken_for_survival(read):
    sheet = "sample,threshold,result|1,80,fail|2,120,pass|3,150,pass|4,135,pass|5,95,fail"
    with pytest.raises(InputError, match=r"'result'.*against a requirement"):
        read(sheet)
    assert units(read(sheet, roles={"result": "outcome"})) == "80 >120 >150 >135 95"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("operator", "Max,Min,Max,Ave,Max"),
        ("date", "2024-03-01,2024-03-01,2024-03-02,2024-03-02,2024-03-02"),
        ("temperature (°C)", "23,23,24,22,23"),
        ("supply", "nominal,min,max,nominal,min"),
        ("supply voltage (V)", "12,12,13.5,12,12"),
        ("calibration", "OK,OK,OK,OK,OK"),
        ("visual inspection", "pass,pass,fail,pass,pass"),
        ("status", "done,done,done,done,done"),
        ("result", "fail,fail,fail,fail,fail"),
        ("polarisation", "V,H,V,V,H"),
        ("revision", "A,A,A,A,A"),
        ("unit", "A,B,C,D,E"),
        ("DUT", "PSU-12,PSU-12,PSU-12,PSU-12,PSU-12"),
        ("lot", "L1,L1,L2,L2,L2"),
        ("n", "1,2,3,4,5"),
        ("number of pulses", "10,10,20,10,10"),
        ("frequency (MHz)", "210,433,180,433,900"),
        ("frequency (MHz)", "433,433,433,433,433"),
        ("limit (V/m)", "10,10,10,10,10"),
        ("damage", "no,no,yes,no,no"),
        ("permanent failure", "no,no,yes,no,no"),
        ("criterion", "B,C,B,B,D"),
        ("result", "blank screen,beeps,wrong value,beeps,reset"),
        ("recovered", "yes,no,yes,yes,yes"),
        ("failure mode", "reset,,hang,reset,"),
        ("comment", "no damage,OK after reset,invalid data on the bus,,passed self-test"),
        ("comment", "no failure at 20,new cable,,max. current 2 A,no smoke"),
    ],
)
@pytest.mark.parametrize("first", [False, True])
def test_a_harmless_column_changes_nothing(read, header, cells, first):
    pairs = zip([header, *cells.split(",")], ["threshold (V/m)", 31, 55, 42, 47, 24], strict=True)
    found = read("|".join(";".join(map(str, pair[:: 1 if first else -1])) for pair in pairs))
    assert (units(found), found.warnings, found.notes) == ("31 55 42 47 24", (), ())


@pytest.mark.parametrize(
    ("sheet", "right"),
    [
        ("passed,failed,number of units|20,28,1|28,40,2|40,,1", "20..28 28..40 28..40 >40"),
        ("Schwelle;Anzahl|20;2|30;0|>40;1", "20 20 >40"),
        ("level,go,no-go|20,1,0|30,0,1|40,1,1", ">20 >40 <30 <40"),
        ("level,pass,fail|20,3,0|30,2,1|40,1,1", "20..30 30..40 >40"),
        ("level (V/m),tested,failed|20,1,0|30,2,1", ">20 >30 <30"),
        ("DUT,level,result|a,10,ok|a,20,fail|b,10,fail|c,10,ok|c,20,ok", "10..20 <10 >20"),
        ("DUT,level,result|a,10,ok|,20,ok|,30,fail|b,10,ok|,20,fail|,30,fail", "20..30 10..20"),
        ("S/N,field,upset|a,40,1|b,10,0|a,20,0|a,30,1|b,20,1|a,50,0", "20..30 10..20"),
        ("EUT,level,errors|a,10,0|a,20,3|b,10,0|b,20,0", "10..20 >20"),
        ("Prüfling;Pegel;Ergebnis|1;10;i.O.|1;20;Ausfall|2;10;Ausfall", "10..20 <10"),
        (
            "laite,level,result|x,1,ok|x,2,fail|y,1,ok|y,2,ok|y,3,fail|z,1,ok|z,2,fail",
            "1..2 2..3 1..2",
        ),
        ("DUT,level,result|a,10,pass|b,20,fail|c,10,fail|d,20,pass", ">10 <20 <10 >20"),
        ("DUT,level,result|a,12,fail|b,50,pass|c,31,fail|d,50,pass", "12 >50 31 >50"),
        ("DUT,10 V/m,20 V/m,40 V/m|a,P,P,F|b,P,F,|c,P,P,P", "20..40 10..20 >40"),
        ("DUT,max level (V/m),failure level (V/m)|a,9,5|b,9,|c,8,no failure", "5 >9 >8"),
        ("DUT,max level (V/m),result|a,5,fail|b,9,pass|c,9,pass", "5 >9 >9"),
        ("DUT,threshold,note|a,5,|b,9,failed at max level|c,9,no failure up to max", "5 9 >9"),
        ("lot,sample,threshold|A,1,5|A,2,6|B,1,7|B,2,8", "5 6 7 8"),
        ("serial,polarisation,threshold|a,H,5|a,V,>9|b,H,8|b,V,7", "5 7"),
        ("sample,threshold,note|1,5,failed at first level|2,7,", "<5 7"),
        ("sample,last pass,first fail|1,4,5|2,9,no failure", "4..5 >9"),
        ("sample,passed,failed,result|1,4,5,fail|2,6,7,pass|3,7,8,pass|4,8,9,pass", None),
        ("sample,threshold @ 80 MHz|1,5|2,6", "5 6"),
        ("sample,threshold|#1,5|#2,6|#3,7", "5 6 7"),
        ("sample,threshold|1,5|2,6|3,8|spare,7||Tested by the day shift", "5 6 8 7"),
        ("sample,threshold|SD-1,5|SD-2,6|N3,8", "5 6 8"),
    ],
    ids=ascii,
)
def test_rows_become_units(read, sheet, right):
    found = read(sheet)
    assert (units(found), found.warnings) == (right or "4..5 6..7 7..8 8..9", ())


@pytest.mark.parametrize(
    "sheet",
    [
        "serial,frequency (MHz),threshold (V/m)|a,80,5|a,200,>9|b,200,6|b,80,7",
        "No.,DUT,f,threshold (V/m)|1,a,80 MHz,5|2,,0.2 GHz,>9|3,b,80 MHz,7|4,,200 MHz,6",
        "DUT,threshold @ 80 MHz (V/m),threshold (V/m) @ 200 MHz|a,5,>9|b,7,6",
        "DUT,threshold_80MHz,threshold_200MHz,threshold,unit|a,5,>9,5,V/m|b,7,6,6,V/m",
        "Thresholds in V/m|serial,80 MHz,0.2 GHz|a,5,>9|b,7,6",
        "Thresholds in V/m, frequencies in MHz|serial;80;200|a;5;>9|b;7;6",
        "frequency (MHz),DUT 1 (V/m),DUT 2 (V/m),mean|80,5,7,6|200,>9,6,7",
        "DUT,freq (MHz),threshold (V/m),result|a,80,5,fail|a,200,9,pass|b,80,7,fail|b,200,6,fail",
    ],
)
def test_a_units_thresholds_are_kept_by_frequency(read, sheet):
    found = read(sheet)
    assert (units(found), found.unit, found.warnings) == ("5 6", "V/m", ())
    assert found.by_frequency.hertz.tolist() == [80e6, 200e6]
    assert found.by_frequency.passed.tolist() == [[5, 9], [7, 6]]
    assert found.by_frequency.failed.tolist() == [[5, math.inf], [7, 6]]


@pytest.mark.parametrize(
    ("sheet", "right", "warning"),
    [
        ("sample,threshold|1,5|2,7|3,9|Moyenne,7|Écart-type,2|Exigence,3", "5 7 9", "rows 5, 6, 7"),
        ("sample,threshold|1,5|2,7|3,8||Keskiarvo,9|Raja,3", "5 7 8", "rows 6, 7"),
        ("sample,threshold|1,5|2,7|3,8|Keskiarvo,6.67", "5 7 8", "row 5, as a summary"),
        ("sample,threshold|1,5|2,7|3,8|,6.67", "5 7 8", "row 5, as a summary"),
        ("sample,threshold|Limit,3|1,5|2,7|3,8|Spec (EN 61000-4-3),10", "5 7 8", "rows 2, 6"),
        ("date,sample,threshold|1 May,a,5|1 May,b,7|,Max,7", "5 7", "row 4, as a summary"),
        ("threshold,note|5,|7,|6,mean", "5 7", "row 4, as a summary"),
        ("sample,threshold|1,5|2,7|3,8|Raja,3", "5 7 8 3", "'Raja' is unlike"),
        ("sample,threshold|1,5|#2,1|// 3,1|4,7", "5 7", "rows 3, 4, commented out"),
        ("sample,threshold|1,5|#2,1|#3,1|#4,7", "5", "commented out"),
        ("sample,threshold,note|1,5,|2,1,loose cable - invalid|3,6,", "5 6", "not valid"),
        ("sample,threshold,valid|1,5,yes|2,1,no|3,6,yes", "5 6", "not valid"),
        ("serial,threshold|a,5|b,7|a,4", "4 7", "at its weakest"),
        ("level,go,no-go|20,2,0|30,1,1|40,0,2", ">20 >20 >30 <30 <40 <40", "other units at each"),
        ("threshold|5|9|7|9|6|9", "5 9 7 9 6 9", "exactly its highest level"),
    ],
    ids=ascii,
)
def test_what_is_left_out_or_assumed_is_said(read, sheet, right, warning):
    found = read(sheet)
    assert units(found) == right
    assert warning in " ".join(found.warnings)


@pytest.mark.parametrize(
    "sheet",
    [
        "sample,threshold,unit|1,820,V/m|2,1.2,kV/m",
        "sample,Einheit,threshold|1,kV/m,0.82|2,,1.2",
        "sample;threshold;|1;820;V/m|2;1,2;kV/m",
        "unit,f,unit,threshold,unit|1,80,MHz,820,V/m|2,80,MHz,1.2,KV/M",
        "Generator up to 900 V/m; all levels in kV/m|sample;threshold|1;0,82|2;1,2",
        "Unit:,kV/m|sample,threshold|1,0.82|2,1.2",
        "Störfestigkeit [kV/m]|Prüfling;Störschwelle|1;0,82|2;1,2",
        "# levels in kV/m|threshold|0.82|1.2",
        "sample,threshold|1,0.82|2,1.2||All values in kV/m",
        "Levels in V/m|sample,threshold (kV/m)|1,0.82|2,1.2",
        "MIL-STD-461 RS103 at 0.2 kV/m and up|sample,threshold|1,820|2,1200",
    ],
    ids=ascii,
)
def test_the_unit_is_found_where_it_stands(read, sheet):
    found = read(sheet, unit="V/m")
    assert (units(found), found.warnings) == ("820 1200", ())


@pytest.mark.parametrize(
    ("header", "declared", "unit"),
    [
        ("threshold (Vrms)", None, "Vrms"),
        ("threshold (Vpp)", "V", "V peak-to-peak"),
        ("threshold (V EMF)", None, "V EMF"),
        ("threshold (V) rms", None, "V rms"),
        ("peak threshold (V)", None, "V peak"),
        ("threshold / Vpk", None, "Vpk"),
        ("All levels are peak-to-peak|threshold (V)", None, "V peak-to-peak"),
    ],
)
def test_the_kind_of_amplitude_stays_with_the_unit(read, header, declared, unit):
    found = read(f"{header}|5|6", unit=declared)
    assert (units(found), found.unit) == ("5 6", unit)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("threshold|5 Vrms|14 Vpp", "row 3.*one kind"),
        ("passed (Vrms),failed (Vpk)|4,6", "kinds of amplitude"),
        ("sample,threshold (V/m),unit|1,5,kV/m", "says kV/m"),
        ("Levels in V/m or in kV/m|threshold|5", "may be in V/m or in kV/m"),
        ("serial,threshold,count|a,5,2|b,6,1", "'count' may count units"),
        ("f (MHz),threshold|80,5|200,6|80,7|200,8", "Add a column 'serial'"),
        ("level,result|1,pass|2,fail|1,pass|2,pass|3,fail", "Add a column 'serial'"),
        ("sample,threshold,result|1,5,fail|2,,pass", "row 3.*gives no level"),
        ("sample,threshold|1,5|2,no failure", "row 3.*gives no level"),
        ("sample,threshold,result,note|1,5,fail,|2,9,fail,survived", "contradicts"),
        ("sample,upset threshold,damage threshold|1,5,9", "could both be"),
        ("sample,level|1,5|2,6", "column = "),
        ("threshold,count|5,9000|6,9000", "10,000 units"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(read, sheet, message):
    with pytest.raises(InputError, match=message):
        read(sheet)


def workbook(change):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["sample", "threshold (V/m)"], [1, 120], [2, 200], [3, 1234]]:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("code", "right"),
    [
        ('">"0', ">120 >200 >1234"),
        (r"\<0.0", "<120 <200 <1234"),
        ('[>=200]"≥ "0;0', "120 >200 >1234"),
        ('0" kV/m"', "120000 200000 1.234e+06"),
        ('0.0," kV/m"', "120 200 1234"),
        ('#,##0.00_);[Red](#,##0.00);"-"', "120 200 1234"),
    ],
    ids=ascii,
)
def test_a_number_format_is_read_as_it_shows(read, code, right):
    def change(sheet):
        for row in (2, 3, 4):
            sheet.cell(row, 2).number_format = code

    assert units(read(workbook(change))) == right


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "row 3, hidden"),
        (lambda sheet: setattr(sheet["B3"], "font", Font(strike=True)), "row 3, struck out"),
    ],
)
def test_rows_that_a_workbook_puts_aside_are_left_out(read, change, said):
    found = read(workbook(change))
    assert units(found) == "120 1234"
    assert said in found.warnings[0]


def test_a_merged_serial_holds_for_all_its_rows(read):
    assert units(read(workbook(lambda sheet: sheet.merge_cells("A2:A3")))) == "120 1234"
