"""A private PostgreSQL cluster on loopback.

`python -m tests.support.postgres COMMAND...` runs a command with TEST_POSTGRES_URL set to one.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.server import free_port


def find_binaries():
    """The folder of initdb and pg_ctl, or None."""
    on_path = shutil.which("pg_ctl")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    return found[-1].resolve().parent if found else None


class Cluster:
    """`data` is a folder for its files, if not a temporary one."""

    def __init__(self, *options, data=None):
        self._folder = Path(tempfile.mkdtemp(prefix="pwsignal-postgres-"))
        self._port = free_port()
        self._options = options
        self._data = data
        self.url = f"postgresql://pwsignal@127.0.0.1:{self._port}/postgres"
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)

    def __enter__(self):
        if self._data:
            # pytest's folders are closed to other users.
            subprocess.run(["mount", "--bind", self._data, self._folder], check=True)
        self._run("initdb", "--no-sync", "--auth=trust", "--username=pwsignal", "--encoding=UTF8")
        self.start()
        return self

    def __exit__(self, *_):
        if self._is_running():
            self.stop()
        if self._data:
            subprocess.run(["umount", "--lazy", self._folder], check=True)
        shutil.rmtree(self._folder)

    def start(self):
        options = [f"-p {self._port} -h 127.0.0.1 -k {self._folder}", *self._options]
        self._run("pg_ctl", "start", "--wait", "--log=server.log", "-o", " ".join(options))

    def start_if_stopped(self):
        """PostgreSQL gives up when its write-ahead log finds no room."""
        if not self._is_running():
            self.start()

    def stop(self):
        """Without a checkpoint, as in a crash."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _is_running(self):
        return (self._folder / "data" / "postmaster.pid").exists()

    def _run(self, program, *arguments):
        command = [find_binaries() / program, "-D", "data", *arguments]
        subprocess.run(
            command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL
        )


if __name__ == "__main__":
    with Cluster("-c fsync=off") as cluster:
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {"TEST_POSTGRES_URL": cluster.url}))
