import csv

import numpy as np
import pytest

import tailwave
from tailwave.errors import InputError
from tailwave.methods.registry import METHODS
from tailwave.storage.store import read_store


@pytest.fixture
def by_table(campaign):
    return {**campaign, "solver": {"kind": "table"}}


@pytest.fixture
def waiting(run, out, read_rows):
    """Runs a campaign, and gives the points that it hands off."""

    def go(campaign, **flags):
        result = run(campaign, **flags)
        rows = read_rows(out / result["waiting_for"]) if result.status == "waiting" else []
        return [(float(row["a(mm)"]), float(row["b"])) for row in rows]

    return go


@pytest.fixture
def bring(cli, tmp_path, out):
    def go(header, rows, *flags):
        with (tmp_path / "solved.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])
        return cli("import", out, tmp_path / "solved.csv", *flags)

    return go


def sums(points):
    return [(a, b, a + b / 10) for a, b in points]


@pytest.mark.parametrize("method", list(METHODS["quantile"]))
def test_a_campaign_by_table_gives_the_direct_answer(
    campaign, by_table, campaign_file, waiting, bring, out, method
):
    campaign["analysis"]["method"] = method
    direct = tailwave.estimate(campaign_file(campaign))
    while points := waiting(by_table):
        # As HFSS exports them: numbered, reordered, rounded, and with a unit in each cell.
        rows = [
            (number, f"{b:.4f}", f"{a * 1000:.6g}um", "50ohm", y)
            for number, (a, b, y) in enumerate(sorted(sums(points)))
        ]
        assert bring(["Variation", "b", "a", "c", "sum []"], rows).status == 0
    assert tailwave.load(out)["quantile"] == direct["quantile"]
    assert sorted(path.name for path in out.iterdir()) == ["campaign.h5", "results.json"]


def test_missing_rows_are_asked_for_again_and_nan_is_a_failure(by_table, waiting, bring, out, cli):
    points = waiting(by_table)
    assert "round-1.csv" in cli("status", out).out
    rows = [*sums(points[:50]), (*points[50], "NaN"), (*points[51], "")]
    told = bring(["a", "b", "sum"], rows).out
    assert "51 points of the campaign, 1 of them failed" in told
    assert "Still to be solved: 9 points" in told
    assert len((out / "round-1.csv").read_text().splitlines()) == 1 + 9
    assert waiting(by_table) == points[51:]
    assert (
        "Left out rows 2, 3, 4, 5, 6 and 46 more"
        in bring(["a", "b", "sum"], rows[:51] + sums(points[51:])).out
    )
    assert not waiting(by_table)
    assert tailwave.load(out)["solves"]["failed"] == 1
    assert waiting(by_table, retry_failed=True) == [points[50]]
    bring(["a", "b", "sum"], sums(points[50:51]))
    assert not waiting(by_table)
    assert tailwave.load(out)["solves"]["done"] == 60


def test_notes_and_an_empty_result_column_answer_nothing(by_table, waiting, bring):
    rows = [(a, b, "", 12.5, "2 passes" if a < 1 else "fine") for a, b in waiting(by_table)]
    told = bring(["a", "b", "sum", "minutes", "note"], rows).out
    assert "Read as outputs: sum, minutes." in told
    assert "Took in" not in told


def test_results_typed_into_the_table_are_never_overwritten(by_table, waiting, run, out, cli):
    points, table = waiting(by_table), out / "round-1.csv"
    text = "a,b,sum\n" + "".join(f"{a},{b},{y}\n" for a, b, y in sums(points[:30]))
    table.write_text(text)
    assert run(by_table).status == "waiting"
    cli("import", out, table)
    assert waiting(by_table) == points[30:]
    assert table.read_text() == text


def test_points_that_round_alike_each_get_a_result(by_table, run, out, read_rows, bring):
    del by_table["inputs"]["b"]
    by_table["analysis"]["budget"] = 300
    a = [float(row["a(mm)"]) for row in read_rows(out / run(by_table)["waiting_for"])]
    assert len({f"{value:.1f}" for value in a}) < 150
    for part in (a[:100], a[100:]):
        assert bring(["a", "y"], [(f"{value:.1f}", value) for value in part]).status == 0
    assert run(by_table)["quantile"]["estimate"] == sorted(a)[270]


def test_units_may_differ_between_tables(by_table, waiting, bring, run):
    del by_table["output"]
    rows = sums(waiting(by_table))
    bring(["a", "b", "I (mA)"], rows[:30])
    bring(["a", "b", "current (A)"], [(a, b, y / 1000) for a, b, y in rows[30:]])
    result = run(by_table)
    assert result["output"] == {"name": "I", "unit": "mA"}
    assert result["quantile"]["estimate"] == pytest.approx(sorted(y for *_, y in rows)[54])


def test_complex_sweeps_are_stored_exported_and_imported_again(
    by_table, waiting, bring, run, cli, out, tmp_path, read_rows
):
    by_table["output"] = {"name": "S(1,1)", "band": ["2 MHz", "3 MHz"]}
    points = waiting(by_table)
    rows = [(a, b, f, a * f, b, 1.5) for f in (4, 1, 2, 3) for a, b in points]
    bring(["a [mm]", "b []", "Freq [MHz]", "re(S(1,1)) []", "im(S(1,1)) []", "gain [dB]"], rows)
    peaks = [abs(3 * a + 1j * b) for a, b in points]
    first = run(by_table)
    assert first["quantile"]["estimate"] == pytest.approx(sorted(peaks)[54])
    table = tmp_path / "all.csv"
    cli("export", out, table)
    exported = read_rows(table)
    assert [float(row["selected"]) for row in exported] == pytest.approx(peaks)
    assert float(exported[0]["re(S(1,1)) @ 4000000 Hz []"]) == 4 * points[0][0]
    out.rename(tmp_path / "first")
    waiting(by_table)
    assert cli("import", out, table).status == 0
    assert run(by_table)["quantile"] == first["quantile"]
    by_table["output"] = {"name": "S(1,1)", "part": "imag"}
    assert run(by_table)["quantile"]["estimate"] == sorted(b for _, b in points)[54]


def test_another_output_never_stands_in_for_a_missing_one(by_table, waiting, bring, run, out):
    points = waiting(by_table)
    rows = [(a, b, y, 7) for a, b, y in sums(points[:5])] + [(*points[5], "NaN", 7)]
    assert "1 of them failed" in bring(["a", "b", "sum", "gap"], rows).out
    refused = bring(["a", "b", "gap"], sums(points[6:]))
    assert (refused.status, tailwave.load(out)["solves"]["done"]) == (2, 5)
    assert "no column 'sum'" in refused.err
    bring(["a", "b", "sum"], sums(points[6:]))
    by_table["output"] = {"name": "gap"}
    result = run(by_table)
    assert (result["quantile"]["estimate"], result["quantile"]["high"]) == (7, None)
    assert "54 solves finished with no finite value" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        (["a", "B2", "sum"], lambda a, b: (a, b, 1), "has no column 'b'"),
        (["a", "b"], lambda a, b: (a, b), "no column of results"),
        (["a (Hz)", "b", "sum"], lambda a, b: (a, b, 1), "measure different things"),
        (["a", "b", "sum"], lambda a, b: (a + 1000, b, 1), "outside the range"),
        (["a", "b", "sum"], lambda a, b: (round(a), round(b), 1), "rounded too much"),
        (["a", "b", "sum"], lambda a, b: (a, b, 1 if a < 9 else "oops"), "'oops' is not a number"),
        (["a", "b", "c", "sum"], lambda a, b: (a, b, 75, 1), "fixes it at 50 ohm, not 75"),
        (["a", "b", "u", "v"], lambda a, b: (a, b, 1, 2), "the solver gives no 'sum'"),
    ],
)
def test_a_bad_table_is_refused_whole(by_table, waiting, bring, out, contents, header, row, cause):
    points, before = waiting(by_table), contents(out)
    refused = bring(header, [row(*point) for point in points])
    assert refused.status == 2
    assert "solved.csv" in refused.err
    assert cause in refused.err
    assert contents(out) == before


def test_earlier_solves_are_neither_random_draws_nor_in_the_budget(
    campaign, campaign_file, bring, run, out, calls
):
    extremes = sums((a, 9.0) for a in np.linspace(9.5, 10, 40))
    rows = [*extremes, extremes[0], (11, 5, 11.5), (3, 3, "nan")]
    told = bring(["a", "b", "sum"], rows, "--campaign", campaign_file(campaign)).out
    assert "40 earlier solves" in told
    assert "row 43: outside the range" in told
    assert "40 earlier" not in bring(["a", "b", "sum"], rows).out
    result = run(campaign)
    assert (result["solves"]["done"], result["solves"]["imported"]) == (60, 40)
    assert result["quantile"]["estimate"] == sorted(a + b / 10 for a, b in calls())[54]
    assert read_store(out).rounds[0].weight is None


def test_a_coarse_grid_of_earlier_solves_answers_no_waiting_point(by_table, waiting, bring):
    points = waiting(by_table)
    grid = sums((a, b) for a in range(11) for b in (4, 5, 6))
    assert "33 earlier solves" in bring(["a", "b", "sum"], grid, "--earlier").out
    assert waiting(by_table) == points


def test_export_has_every_solve_and_no_formula(campaign, run, cli, out, tmp_path, read_rows, calls):
    campaign["inputs"]["weight"] = {"distribution": "discrete", "values": ["=A1", "coax"]}
    (tmp_path / "crashes above").write_text("9")
    run(campaign)
    assert cli("export", out, tmp_path / "all.csv").status == 0
    rows = read_rows(tmp_path / "all.csv")
    assert [(float(row["a(mm)"]), float(row["b"])) for row in rows] == calls()
    assert {row["weight"] for row in rows} == {"'=A1", "coax"}
    assert sum(float(row["solve weight"]) for row in rows) == pytest.approx(1)
    for row in rows:
        a, b = float(row["a(mm)"]), float(row["b"])
        expected = ("failed", "") if a > 9 else ("done", repr(a - b))
        assert (row["status"], row["gap"], row["round"], row["c(ohm)"]) == (*expected, "1", "50")
    assert "Left out rows 2, 3, 4, 5, 6 and 55 more" in cli("import", out, tmp_path / "all.csv").out
    assert cli("export", out, out / "campaign.h5").status == 2


def test_a_table_needs_a_folder(by_table):
    with pytest.raises(InputError, match=r"tailwave\.run"):
        tailwave.estimate(by_table)
