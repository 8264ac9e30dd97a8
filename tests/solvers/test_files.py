"""The user's files and programs."""

import hashlib

from tailwave.solvers import files
from tailwave.solvers.settings import find_program

MODEL = {"kind": "python", "function": lambda x: x}


def test_a_checksum_ignores_line_ends_but_takes_a_large_file_as_it_is(tmp_path, monkeypatch):
    (path := tmp_path / "deck").write_bytes(b"GE 0\r\nEN\r\n")
    assert files.checksum(path) == hashlib.sha256(b"GE 0\nEN\n").hexdigest()
    monkeypatch.setattr(files, "_LARGEST_CARRIED", 3)
    assert files.checksum(path) == hashlib.sha256(b"GE 0\r\nEN\r\n").hexdigest()


def test_a_path_finds_its_program_by_the_suffixes_of_windows(make, tmp_path, monkeypatch):
    make(MODEL)
    (program := tmp_path / "nf2ff.EXE").touch(0o755)
    monkeypatch.setenv("PATHEXT", ".COM;.EXE")
    assert find_program(make.campaign, "program", str(tmp_path / "nf2ff"), "") == str(program)
