import subprocess

import pytest

from tests.support.postgres import Cluster, find_binaries


@pytest.fixture
def make_cluster():
    if find_binaries() is None:
        pytest.skip("PostgreSQL's server programs are not installed")
    return Cluster


@pytest.fixture
def cluster(make_cluster):
    with make_cluster() as running:
        yield running


@pytest.fixture
def small_disk(tmp_path_factory):
    """A file system of its own, to fill without harm to the machine."""
    folder = tmp_path_factory.mktemp("disk")
    mount = ["mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small tmpfs needs root on Linux")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)
