import pytest

from host_tests.firmware.lab import Lab, tied_to_vin


@pytest.fixture
def make_lab():
    """Makes labs. A rule that one of their boards saw broken fails the test."""
    labs = []

    def make(*chips, **options):
        labs.append(Lab(*chips, **options))
        return labs[-1]

    yield make
    assert [rule for lab in labs for board in lab.boards for rule in board.broken_rules] == []


@pytest.fixture
def lab_in(make_lab):
    def make(chip, control, mode):
        lab = make_lab(chip, **({"fpwm": None} if tied_to_vin(chip, mode) else {}))
        lab.bench.control = control
        lab.bench.mode = mode
        return lab

    return make


@pytest.fixture
def lab(make_lab):
    return make_lab("ISL97671")


@pytest.fixture
def bench(lab):
    return lab.bench


@pytest.fixture
def board(lab):
    return lab.board
