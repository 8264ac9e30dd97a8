import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from tailwave.campaign.model import load_campaign
from tailwave.errors import InputError
from tailwave.readers.tables import read_table, write_csv
from tailwave.readers.text import MOST_BYTES, read_text

CLEAN = "part,length (µm),gain\nrésistance,1200.5,-0.25\nb,40,3\n"
LENGTH, GAIN = [1200.5, 40], [-0.25, 3]


@pytest.fixture
def read(tmp_path):
    def run(content, expect=("length", "gain"), **limits):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, expect, **limits)

    return run


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def check(table):
    assert table.column("length").numbers("um") == pytest.approx(LENGTH)
    assert table.column("length").numbers("mm") == pytest.approx(np.divide(LENGTH, 1e3))
    assert table.column("gain").numbers().tolist() == GAIN


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_and_line_end(read, encoding, newline):
    table = read(CLEAN.replace("\n", newline).encode(encoding))
    check(table)
    assert table.column("part").texts() == ["résistance", "b"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# Порог срабатывания блока питания\n", "cp1251"),
        ("# 電源装置のしきい値を測定した\n", "cp932"),
        ("# Größe ± 5 µm à 20 °C, “réglé”\n", "cp1252"),
    ],
)
def test_code_pages_are_told_apart(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_campaign_file_loads_in_any_encoding(tmp_path, encoding):
    text = (
        'name = "câble"\r\n[inputs]\r\nh = {distribution="normal", mean=2, std=1, unit="µm"}'
        '\r\n[solver]\r\nkind = "table"\r\n[analysis]\r\nprobability = 0.9\r\nbudget = 50\r\n'
    )
    (tmp_path / "c.toml").write_bytes(text.encode(encoding))
    campaign = load_campaign(tmp_path / "c.toml")
    assert (campaign.name, campaign.inputs["h"].unit) == ("câble", "µm")


@pytest.mark.parametrize("expect", [("length", "gain"), ()])
@pytest.mark.parametrize(
    "text",
    [
        "length [um]\tgain\n1200.5\t-0.25\n40\t3",
        "length (um);gain\n1200,5;-0,25\n40;3\n",
        "length (um);gain\n1.200,5;−0,250\n40;3\n",
        'length (um),gain\n"1,200.5","-0.25"\n4E+01,+3\n',
        'length (um),gain\n"1 200,5","-0,25"\n40,3\n',
        "sep=|\nlength_um|gain\n1200.5|-.25\n40|3\n",
        "Bench 4, March\nOperator: JM,,\n\nlength / um,gain,\n\n1200.5,-0.25,\n,,\n40,3,\n\n\n",
        "  LENGTH (UM) , Gain \n 1200.5 ,\u00a0-0.25\n40 , 3\n",
        "length,gain\n1.2005 mm,-0.25\n40um,3\n",
        "length,gain\n[um],-\n1200.5,-0.25\n40,3\n",
        'note,gain,x,length(um)\n"a, b\nc",-0.25,,1200.5\n# later\nd,3,7,40\n',
        "length(um)   gain\n1200.5   -0.25\n  40   3\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(read, text, expect):
    check(read(text, expect))


def test_one_column_of_decimal_commas(read):
    assert read("gain\n4,5\n12\n0,125\n").column("gain").numbers().tolist() == [4.5, 12, 0.125]


def test_a_workbook_is_searched_for_its_table(read):
    rows = [["Title"], [], [None, "Length (um)", "gain"], [None, 1200.5, "-0,25"], [None, 40, 3]]
    table = read(workbook(notes=[["Read me", "first"], [1, 2]], data=rows))
    check(table)
    assert table.rows == (4, 5)
    with pytest.raises(InputError, match="sheets 'a' and 'b'"):
        read(workbook(a=rows, b=rows))


def test_a_formula_with_no_value_is_not_an_empty_cell(read):
    with pytest.raises(InputError, match=r"row 2.*'=1\+1' has no value"):
        read(workbook(a=[["length", "gain"], [1, "=1+1"]])).column("gain").numbers(missing=True)


def test_names_keep_their_case_and_their_brackets(read):
    table = read('R,r,"S(1,1)","dB(S(2,1)) []"\n1,2,3,4\n', ())
    found = [table.column(name).numbers()[0] for name in ("R", "r", "S(1,1)", "db(s(2,1))")]
    assert found == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("length,gain\n4,5,6,7\n", "row 2: has 4 cells under 2 names"),
        ("length\tgain\n1\t1,234\n", "row 2, column 'gain': '1,234' may mean 1234 or 1.234"),
        ("length;gain\n1;4,5\n2;1.234\n", "row 3, column 'gain': '1.234' may mean"),
        ("length;gain\n1;800\n2;1.200\n", "row 3, column 'gain': '1.200' may mean"),
        ("length,gain\n1,4\n2,\n", "row 3, column 'gain': the cell is empty"),
        ("length,gain\n1,4.5.6\n", "row 2, column 'gain': '4.5.6' is not a number"),
        ("length,gain\n1,4-6\n", "row 2, column 'gain': '4-6' is not a number"),
        ("length,gain\n1,1e999\n", "row 2, column 'gain': '1e999' is not a number"),
        ("length,gain\n1,>4\n", "row 2, column 'gain': '>4' is only a bound"),
        ("length,gain\n1,4 mV\n2,5\n3,6 V\n", "row 3, column 'gain': '5' has no unit"),
        ("length,gain\n1,4 V\n2,5 A\n", "row 3, column 'gain': 'A' and 'V' measure different"),
        ("length,gain\n1,4 MV\n", "row 2, column 'gain': in '4 MV', 'MV' may be milli or mega"),
        ("length,gain,Gain (V),gain\n1,2,3,4\n", "could both be 'gain'"),
        ("length,gian\n1,2\n", "has no column 'gain'. Did you mean 'gian'"),
        ('gain,note\n1,"5 inch\n2,b\n3,c\n', "row 2: cannot be read: a quotation mark"),
        ("1,2\n3,4\n", "has no header"),
        ("", "has no header"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as CSV or as .xlsx"),
        (b"PK\x03\x04 cut short", "is not a workbook"),
        (bytes(range(256)), "is not a table"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_what_is_unclear_names_the_row_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content).column("gain").numbers()


def test_the_limits_are_stated(read, tmp_path):
    assert len(read("gain\n" + "1\n" * 5, most_rows=5)) == 5
    with pytest.raises(InputError, match="limit of 5 rows"):
        read("gain\n" + "1\n" * 6, most_rows=5)
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(tmp_path / "large")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.write(tmp_path / "large", "xl/sharedStrings.xml")
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(packed.getvalue())


def test_written_numbers_come_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    values = np.append(rng.normal(size=200) * 10.0 ** rng.integers(-30, 30, 200), [1.234, np.nan])
    write_csv(tmp_path / "out.csv", ["n", "value"], enumerate(values))
    found = read_table(tmp_path / "out.csv").column("value").numbers(missing=True)
    np.testing.assert_array_equal(found, values)


def test_written_text_is_never_a_formula_and_comes_back(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "a;=1+1", "a\n=1+1", "'=1", "plain"]
    write_csv(tmp_path / "out.csv", ["=name", "n"], [(text, -1.5) for text in texts])
    for separator in ",;":
        with (tmp_path / "out.csv").open(newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} <= {"-1.5"}
    assert read_table(tmp_path / "out.csv").column("=name").texts() == texts


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_csv(tmp_path / "out.csv", ["a"], rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
