"""Each dump is a throw-away site as that format's release wrote it. None may ever change."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.site import OTHER_PASSWORD, Clock, bearer

DUMPS = sorted(Path(__file__).with_name("released").glob("*.sql"))


@pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.stem)
def test_what_a_release_stored_opens_whole(start_on_sqlite, tmp_path, dump):
    known = json.loads(dump.with_suffix(".json").read_text())
    with closing(sqlite3.connect(tmp_path / "pwsignal.db")) as connection:
        connection.executescript(dump.read_text())
    clock = Clock()
    clock.now = known["now"]
    site = start_on_sqlite(secret_key=known["secret_key"], clock=clock)

    assert site.admin("GET", "sketch").json() == known["summary"]
    assert site.me(bearer(known["session"])).json()["username"] == "ada"
    assert site.failures_until_challenged("ada") == 2
    reset = {"reset_token": known["reset_token"], "new_password": OTHER_PASSWORD}
    assert site.http.post("/v1/reset", json=reset).status_code == 204
    # The popular password is weak only if its fingerprint still finds the same cells.
    site.login("user0"), site.login("rare0", f"{OTHER_PASSWORD} 0")
    assert [site.record(name).signal for name in ("user0", "rare0", "out")] == [0, 1, None]
    assert site.seal()["counted"] == known["summary"]["counted"] + 1
