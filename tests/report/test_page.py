import csv
import json
import shutil
import tomllib
import xml.etree.ElementTree as ET
from contextlib import nullcontext
from unittest import mock

import matplotlib
import numpy as np
import pytest
from scipy import stats

import tailwave
from tailwave.api import drive
from tailwave.flows import run as flows_run
from tailwave.methods.registry import METHODS
from tailwave.report.figures import tail
from tailwave.report.figures.style import render
from tailwave.report.page import files, html
from tailwave.report.page.record import campaign_text
from tailwave.report.result import evidence_of, record_of
from tailwave.tasks.artifacts import rounds_page
from tests.report.campaigns import FREQUENCY, FULL, Read, finish, plain

ASKED = {"quantile": {"probability": 0.1}, "failure": {"threshold": 2}}


def read(folder):
    return Read((folder / "report.html").read_text(encoding="utf-8"))


def unarranged(figure, kind):
    """Arranging a figure takes longer than drawing it."""
    figure.set_layout_engine(None)
    return render(figure, kind)


def shown(campaign):
    with mock.patch.object(html, "render", unarranged):
        made = html.page(evidence_of(tailwave.estimate(campaign)))
    assert made.gaps == []
    assert set(made.images) <= set(files._NAMES)
    return Read(made.html)


def test_the_verdict_comes_first_then_the_answer_and_the_warnings(full):
    result, texts = tailwave.load(full), read(full).texts
    answer = next(line for line in str(result).splitlines() if line.startswith("The 95% quantile"))
    assert " mA (95% interval " in answer
    assert texts.index("Solves done") < texts.index(answer)
    assert f"Read the {len(result.warnings)} warnings below." in texts[: texts.index("Solves done")]
    assert len(result.warnings) >= 2
    for warning in result.warnings:
        assert texts.index(answer) < texts.index(warning) < texts.index("What drives the extremes")
    assert f"{result['solves']['failed']} solves failed: RuntimeError: the mesh" in " ".join(texts)


def test_each_figure_is_on_the_page_in_a_file_and_in_python(full):
    expected = [
        "exceedance", "overlap", "susceptibility", "margin", "drivers", "sweep", "envelope",
        "convergence",
    ]  # fmt: skip
    figures = tailwave.load(full).figures()
    assert list(figures) == expected
    assert read(full).figures == sorted(expected, key=lambda name: name != "overlap")
    assert {path.stem for path in (full / "report-figures").iterdir()} == set(expected)

    level, probability = figures["exceedance"].axes[0].lines[0].get_data()
    assert probability == pytest.approx(stats.norm.sf(level, 10, 1), abs=0.05)
    # The bench is in A, and the stress in mA.
    level, probability = figures["overlap"].axes[0].lines[1].get_data()
    assert probability == pytest.approx(stats.norm.cdf(level, 15, 1), abs=1e-3)


def test_the_worst_cases_and_the_envelope_are_those_of_the_export(full, cli, tmp_path):
    cli("export", full, tmp_path / "all.csv")
    with (tmp_path / "all.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "done"]
    gains = sorted((float(row["gain(V/m)"]) for row in rows), reverse=True)
    texts = read(full).texts
    first = texts.index("current (mA)") + 1
    assert texts[first : first + 5] == [f"{gain:.2f}" for gain in gains[:5]]
    envelope = evidence_of(tailwave.load(full)).envelope()
    peak = np.argmin(abs(FREQUENCY - 5e8))
    assert (envelope.low[peak], envelope.high[peak]) == pytest.approx((gains[-1], gains[0]))


def test_a_moved_folder_gives_the_same_page_whatever_the_users_settings(full, cli, tmp_path):
    shutil.copy(full / "campaign.h5", tmp_path)
    (tmp_path / "report-figures").mkdir()
    for name in ("histogram.svg", "mine.svg"):
        (tmp_path / "report-figures" / name).write_text("old")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        ran = cli("report", tmp_path)
    assert (ran.status, ran.err) == (0, "")
    assert (tmp_path / "report.html").read_bytes() == (full / "report.html").read_bytes()
    assert not (tmp_path / "report-figures/histogram.svg").exists()
    assert (tmp_path / "report-figures/mine.svg").read_text() == "old"


def test_a_folder_with_no_campaign_is_bad_input(cli, tmp_path):
    ran = cli("report", tmp_path)
    assert ran.status == 2
    assert "holds no campaign.h5" in ran.err


@pytest.mark.parametrize(("kind", "method"), [(k, m) for k in METHODS for m in METHODS[k]])
def test_every_method_has_a_whole_page(kind, method):
    budget = 400 if method in ("subset", "nais", "importance") or kind == "sensitivity" else 60
    text = shown(plain(kind=kind, method=method, budget=budget, **ASKED.get(kind, {}))).text
    said = {"quantile": "10% quantile", "failure": "failure probability", "moments": "The mean"}
    assert said.get(kind, "a has a part in") in text
    assert "Round by round" in text
    assert not {"nan", "None", "inf"} & set(text.replace(",", " ").split())


@pytest.mark.parametrize(
    "campaign",
    [
        plain(lambda a, b: 1.0, probability=0.9),
        plain(lambda a, b: 1.0, kind="moments"),
        plain(kind="failure", threshold=100),
        plain(lambda a, b: {"u": a, "v": b}, kind="failure", threshold={"u": 1, "v": 2}),
    ],
    ids=["constant", "constant moments", "never fails", "two limits"],
)
def test_awkward_results_have_a_whole_page(campaign):
    assert "The worst cases found" in shown(campaign).text


def test_a_bench_with_no_failure_has_a_whole_page(tmp_path):
    (tmp_path / "bench.csv").write_text("passed,failed\n" + "4,\n" * 6)
    campaign = plain(probability=0.9) | {"susceptibility": {"data": str(tmp_path / "bench.csv")}}
    assert "overlap" in shown(campaign).figures


def test_sweeps_on_different_frequencies_share_an_envelope():
    def ramp(a, b):
        f = np.linspace(1, 2, 5 + int(10 * abs(b)))
        return f, (5 + a) * f

    found = evidence_of(tailwave.estimate(plain(ramp, probability=0.9)))
    envelope, a = found.envelope(), found.store.x()[:, 0]
    assert envelope.low == pytest.approx((5 + a.min()) * envelope.frequency)


def test_a_waiting_campaign_says_what_to_do(cli, tmp_path):
    finish(plain(probability=0.9) | {"solver": {"kind": "table"}}, tmp_path)
    assert cli("report", tmp_path).err == ""
    assert "no answer yet" in read(tmp_path).text
    assert "round-1.csv" in read(tmp_path).text


MARKUP = "<script>x</script><b>&amp;\"'{{ 7*7 }} $\\frac$ 電流"


def test_users_text_stays_text(tmp_path):
    def solver(**point):
        if point["a"] > 2:
            raise ValueError(MARKUP)
        return point["a"] + 3 * (point[MARKUP] == "$a^$\x07")

    campaign = plain(solver, probability=0.8, budget=200) | {"name": MARKUP}
    names = {"distribution": "discrete", "values": [MARKUP, "$a^$\x07"]}
    campaign |= {"inputs": {**campaign["inputs"], MARKUP: names}, "output": {"name": MARKUP}}
    result = finish(campaign, tmp_path)
    assert files.write_report(result, tmp_path) == []
    for seen in (read(tmp_path), Read(result._repr_html_())):
        assert not seen.tags & {"script", "b"}
        assert f"quantile of {MARKUP} is" in seen.text
        assert f"ValueError: {MARKUP}" in seen.text
    for name in ("exceedance", "drivers"):
        picture = ET.parse(tmp_path / "report-figures" / f"{name}.svg").getroot()
        assert not [element for element in picture.iter() if element.tag.endswith("script")]
        assert MARKUP[:39] in "".join(picture.itertext())


def test_the_campaign_on_the_page_can_be_run_again():
    campaign = {
        "name": 'a "b"\\ Ω\n',
        "inputs": {"R 1.a": {"distribution": "discrete", "values": [1, 1e-12, "x"]}},
        "limit": [{"upper": [["1 MHz", 3], [2e6, 4]]}, {"lower": "a.csv"}],
        "solver": {"kind": "command", "read": {"pattern": r"I\s*=(\S+)"}, "keep": True},
    }
    assert tomllib.loads(campaign_text(campaign | {"execution": {"account": "x"}})) == campaign


def test_a_result_in_memory_writes_its_page_and_shows_in_a_notebook(tmp_path):
    result = tailwave.estimate(plain(probability=0.9))
    result.write_report(tmp_path / "report.html")
    sentence = str(result).splitlines()[-1]
    assert sentence in read(tmp_path).texts
    cell = Read(result._repr_html_())
    assert sentence in cell.texts
    # A style sheet would restyle the whole notebook.
    assert cell.tags <= {"div", "img", "strong"}
    assert "img" in cell.tags


def test_the_ui_gets_the_convergence_plot(full):
    assert "](data:image/png;base64,iVBORw0KGgo" in rounds_page(record_of(tailwave.load(full)))


def test_a_figure_that_fails_costs_only_itself(monkeypatch, tmp_path):
    monkeypatch.setattr(tail, "exceedance", lambda *_: 1 / 0)
    notes = []
    files.refresh_report(tmp_path, finish(plain(probability=0.9), tmp_path), notes.append)
    assert "“exceedance” could not be shown (ZeroDivisionError" in notes[0]
    assert "“exceedance” could not be shown" in read(tmp_path).text
    assert read(tmp_path).figures == ["drivers"]


def test_a_report_that_cannot_be_written_leaves_the_run_finished(full, tmp_path, capsys):
    for name in ("campaign.h5", "results.json"):
        shutil.copy(full / name, tmp_path)
    (tmp_path / "report-figures").write_text("in the way")
    result = tailwave.run(FULL, out=tmp_path)
    assert result.to_dict() == json.loads((full / "results.json").read_text())
    assert "report.html was not written" in capsys.readouterr().err

    (tmp_path / "report-figures").unlink()
    tailwave.run(FULL, out=tmp_path)
    assert read(tmp_path).text == read(full).text


def test_a_run_that_stops_leaves_a_page_and_a_refused_one_does_not(monkeypatch, tmp_path):
    monkeypatch.setattr(flows_run, "_run_flow", lambda study, *_: drive(study))
    monkeypatch.setattr(flows_run, "server_unless_given", lambda _: nullcontext())
    campaign = plain(lambda a, b: 1 / 0, probability=0.9)
    with pytest.raises(tailwave.TailwaveError, match="all failed"):
        tailwave.run(campaign, out=tmp_path)
    assert "the campaign stopped before its end" in read(tmp_path).text
    assert "10 solves failed: ZeroDivisionError" in read(tmp_path).text

    (tmp_path / "report.html").unlink()
    with pytest.raises(tailwave.InputError, match="seed"):
        tailwave.run(campaign | {"seed": 5}, out=tmp_path)
    assert not (tmp_path / "report.html").exists()
