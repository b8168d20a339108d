import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from pwsignal.cli import run

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With TEST_NO_SKIPS set, a test that lacks something fails instead of skipping."""
    report = yield
    if report.skipped and os.environ.get("TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped although TEST_NO_SKIPS is set: {report.longrepr[2]}"
    return report


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for name in list(os.environ):
        if name.startswith("PWSIGNAL_"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of yahoo_freqcount.txt and linkedin_freqcount.txt."""
    folder = Path(os.environ.get("TEST_DATA_DIR", ROOT.parent / "shared" / "data"))
    if not (folder / "yahoo_freqcount.txt").exists():
        pytest.skip("the Yahoo and LinkedIn frequency tables are absent: set TEST_DATA_DIR")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the `pwsignal` command in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call
