import json
from typing import NamedTuple

import pytest

import sdpframe
from sdpframe import families
from sdpframe.cli import main

PENTAGON = "p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with the five-cycle as a graph and as its theta problem."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c5.col").write_text(PENTAGON)
    sdpframe.write(families.theta("c5.col"), "c5.dat-s")
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(line, *more):
        try:
            status = main([*line.split(), *more])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
