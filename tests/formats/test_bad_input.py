"""Damaged files give a result or a clear error, and a file cut short is no shorter sweep."""

import pytest

from benchmarks.fuzz import TARGETS, accepted, inputs, seeds
from tailwave.core.outcome import SolveError, axes_of
from tailwave.errors import InputError
from tailwave.readers.formats import read_sheet
from tailwave.readers.text import MOST_BYTES
from tailwave.solvers.command.reading import Reading
from tailwave.solvers.command.results import read
from tests.formats.samples import SAMPLES, as_bytes

NEEDS = {"nec-listings": pytest.mark.needs("nec2c")}


@pytest.mark.parametrize("target", [pytest.param(t, marks=NEEDS.get(t, ())) for t in TARGETS])
def test_fuzzing(target, tmp_path):
    taken = 0
    for name, data, parser in inputs(target, 250, seed=0):
        (tmp_path / name).write_bytes(data)
        taken += accepted(parser, tmp_path / name)
    # Some inputs must reach the end of the parser, and some its errors.
    assert 0 < taken < 250


def test_the_fuzzer_has_a_seed_for_each_sample():
    assert len(seeds("results")) == len(SAMPLES)


# These count their points, so a cut shows wherever it falls, except between two whole blocks.
COUNTED = ["feko near", "comsol data", "ngspice ascii", "ngspice decibels", "ltspice transient"]
COUNTED += ["ltspice steps", "ltspice fast access"]
# These have no count. A cut shows unless it falls at the very end of a line.
UNCOUNTED = ["cst complex", "cst before 2020", "cst near field", "hfss wide", "hfss line", "wrdata"]
UNCOUNTED += ["comsol text", "ltspice export", "wrdata of one vector"]


@pytest.mark.parametrize("sample", COUNTED + UNCOUNTED)
def test_a_file_cut_anywhere_is_an_error(sample, tmp_path):
    name, content, keys, *_ = SAMPLES[sample]
    data = as_bytes(content)

    def found(part):
        (tmp_path / name).write_bytes(part)
        outputs, _ = read(Reading(file=name, **keys), tmp_path, {})
        return [(o.name, v.values.tolist() if axes_of(v := o.value) else v) for o in outputs]

    whole = found(data)
    for end in range(len(data) // 2, len(data)):
        if sample in UNCOUNTED and data[:end].rstrip(b" ").endswith(b"\n"):
            continue
        try:
            assert found(data[:end]) in (whole, []), data[:end]
        except SolveError:
            continue


@pytest.mark.parametrize("sample", ["cst pattern", "hfss long", "feko far", "touchstone 2"])
def test_a_grid_that_lacks_its_last_row_is_an_error(sample, tmp_path):
    name, content, keys, *_ = SAMPLES[sample]
    (tmp_path / name).write_text("".join(content.removesuffix("[End]\n").splitlines(True)[:-1]))
    with pytest.raises(SolveError, match="cut short"):
        list(read(Reading(file=name, **keys), tmp_path, {}))


def test_a_table_that_ends_inside_a_number_is_an_error(tmp_path):
    (tmp_path / "r.csv").write_text("f,I\n1,1.500e-03\n2,2.500e-03\n3,3.500e-0")
    with pytest.raises(InputError, match="cut short"):
        read_sheet(tmp_path / "r.csv")


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "r.raw").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 100 MB"):
        read_sheet(tmp_path / "r.raw")


def test_a_bad_cell_is_named_when_it_leaves_no_output(tmp_path):
    (tmp_path / "r.csv").write_text("Freq [GHz],mag(V1) [mV]\nNaN,0.25\n1,0.5\n1.5,0.75\n")
    with pytest.raises(SolveError, match=r"row \d, column 'Freq"):
        list(read(Reading(file="r.csv"), tmp_path, {}))


@pytest.mark.parametrize(
    ("target", "number"),
    [
        ("import", 24),
        ("import", 540),
        pytest.param("nec-listings", 888, marks=NEEDS["nec-listings"]),
    ],
)
def test_a_unit_of_blanks_an_overflow_and_a_listing_with_no_current(target, number, tmp_path):
    *_, (name, data, parser) = inputs(target, number + 1, seed=1)
    (tmp_path / name).write_bytes(data)
    assert not accepted(parser, tmp_path / name)
