"""Tables of measured parts and of solves. `|` ends a row."""

import pytest

from tailwave.errors import InputError
from tailwave.readers.parts import read_parts
from tailwave.readers.tables import read_table
from tailwave.readers.tables.statuses import solve_statuses


@pytest.fixture
def saved(tmp_path):
    def run(text):
        (tmp_path / "table.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / "table.csv"

    return run


def measured(path, name, unit):
    table = read_parts(path, [name])
    return table.with_unit(table.column(name), unit).numbers(unit).tolist(), table.cautions


@pytest.mark.parametrize(
    "sheet",
    [
        "part,C,unit|1,2.2,nF|2,2.3,nF",
        "part,C,unit,R,unit|1,2.2,nF,50,ohm|2,2300,pF,51,ohm",
        "part,R,C,R unit,C unit|1,50,2.2,ohm,nF|2,51,2.3,ohm,nF",
        "Teil;C;Einheit|1;2,2;NF|2;2,3;nf",
        "Measured at 1 kHz, capacitance in nF, leads in mm|part,C|1,2.2|2,2.3",
        "Cp in uF; C in nF|part,Cp,C|1,1,2.2|2,1,2.3",
        "Lead length in mm, checked by NF|part,C|1,2200|2,2300",
        "part,C (Nf),operator|1,2.2,Max|2,2.3,Max",
        "part,C,polarity|1,2200,V|2,2300,H",
    ],
)
def test_a_parts_unit_is_found_where_it_stands(saved, sheet):
    assert measured(saved(sheet), "C", "pF") == (pytest.approx([2200, 2300]), ())


def test_a_header_that_is_named_whole_keeps_its_unit(saved):
    assert measured(saved("C (nF)|2.2"), "C (nF)", "pF")[0] == pytest.approx([2200])


def test_a_capitalised_millimetre_is_no_megametre(saved):
    assert measured(saved("Length (Mm)|101"), "length", "mm")[0] == [101]


def test_a_count_repeats_its_row(saved):
    assert measured(saved("C,qty|1,2|3,1|Total,3"), "C", None)[0] == [1, 1, 3]


@pytest.mark.parametrize(
    ("last", "size", "caution"),
    [
        ("1,5,ok", 6, "'part' repeats and names only 5"),
        ("6,5,rejected", 6, "'result' says 'rejected'"),
        ("6,5,invalid", 5, "not valid"),
        ("Nennwert,5,", 5, "as a summary"),
    ],
)
def test_a_row_that_may_be_no_part_is_named(saved, last, size, caution):
    rows = "|".join(f"{part},{part + 3},ok" for part in range(1, 6))
    values, cautions = measured(saved(f"part,C,result|{rows}|{last}"), "C", None)
    assert len(values) == size
    assert caution in cautions[0]


def test_parts_at_several_frequencies_are_not_pooled(saved):
    rows = "|".join(f"{part},{f},{part / f}" for part in range(1, 6) for f in (1, 10))
    with pytest.raises(InputError, match="several rows for a part"):
        read_parts(saved(f"part,f (MHz),C|{rows}"), ["C"])


@pytest.mark.parametrize(
    ("header", "cells", "right"),
    [
        ("status", "done/aborted/not converged/FAIL/", "dfffd"),
        ("Solver status", "Converged/Did not converge/Completed with errors/OK/queued", "dffdp"),
        ("state", "finished, no errors/out of memory/completed with warnings/killed", "dfsf"),
        ("Status", "fertig/abgebrochen/nicht konvergiert/Fehler", "dfff"),
        ("statut", "terminé/échec/non convergé/en cours", "dffp"),
        ("converged", "yes/no/TRUE/0", "dfdf"),
        ("valid", "1/0/1", "dfd"),
        ("failed", "/x/", "dfd"),
        ("exit code", "0/139/0", "dfd"),
        ("error", "/mesh too fine/none", "dfd"),
        ("result", "success/crashed/success", "dfd"),
        ("notes", "fine mesh/did not converge/solver error/rerun after crash", "dffs"),
        ("notes", "fails the limit/no errors/looks odd", "ddd"),
        ("verdict", "pass/fail/pass", "ddd"),
        ("operator", "Ko/Ng/Max", "ddd"),
        ("error", "0.01/0.02/0", "ddd"),
    ],
    ids=ascii,
)
def test_a_solves_status_is_read_in_any_words(saved, header, cells, right):
    rows = "|".join(f"{index};1.5;{cell}" for index, cell in enumerate(cells.split("/")))
    statuses, headers = solve_statuses(read_table(saved(f"x;y;{header}|{rows}"), "xy"), {"x"})
    assert "".join(status[0] for status in statuses) == right
    assert "y" not in headers


@pytest.mark.parametrize("cells", ["done|2,hylätty", "0|2,1"])
def test_an_unknown_status_is_refused(saved, cells):
    with pytest.raises(InputError, match=r"column 'status'.*not a known status"):
        solve_statuses(read_table(saved(f"x,status|1,{cells}"), "x"))
