"""pwsignal, fastapi-users and a bare argon2-cffi thread pool, in alternating rounds."""

import asyncio
import os
import subprocess
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import argon2
import numpy as np

from benchmarks.service import load
from benchmarks.service.stage import DATABASES, login
from tests.support.server import Server
from tests.support.site import PASSWORD

HERE = Path(__file__).parent
PEER_PYTHON = HERE.parents[1] / ".venv-peer/bin/python"
NAMES = [f"user{n}@example.org" for n in range(16)]
CLIENTS = 16
ROUNDS = 3


@dataclass
class Contestant:
    port: int
    logins: list[bytes]
    checks: list[bytes]


def start_peer(stage, kind, workers):
    url = stage.database(kind).replace("sqlite:", "sqlite+aiosqlite:")
    variable = f"PEER_DATABASE_URL={url.replace('postgresql:', 'postgresql+asyncpg:')}"
    subprocess.run(["env", variable, PEER_PYTHON, HERE / "peer_app.py"], check=True)
    command = ["env", variable, PEER_PYTHON, "-m", "uvicorn", "peer_app:app", "--no-access-log"]
    # Blocked by its own hashing, its event loop would miss uvicorn's default deadlines.
    command += ["--timeout-worker-healthcheck", "60", "--timeout-keep-alive", "60"]
    command += ["--workers", str(workers)]
    return Server(stage.folder(), command=command, cwd=HERE, workers=workers)


def enrol_ours(server):
    for name in NAMES:
        server.register(name)
    tokens = [server.login(name).json()["access_token"] for name in NAMES]
    server.seal()
    checks = [load.request("GET", "/v1/me", token=token) for token in tokens]
    return Contestant(server.port, [login(name) for name in NAMES], checks)


def enrol_peer(server):
    for name in NAMES:
        server.http.post("/register", json={"email": name, "password": PASSWORD}).raise_for_status()
    forms = [{"username": name, "password": PASSWORD} for name in NAMES]
    tokens = [server.http.post("/login", data=form).json()["access_token"] for form in forms]
    logins = [load.request("POST", "/login", form=form) for form in forms]
    checks = [load.request("GET", "/users/me", token=token) for token in tokens]
    return Contestant(server.port, logins, checks)


def bare_pool_rate(hashes=24):
    hasher = argon2.PasswordHasher(3, 65536, 4)
    stored, started = hasher.hash(PASSWORD), time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        assert all(pool.map(lambda _: hasher.verify(stored, PASSWORD), range(hashes)))
    return hashes / (time.perf_counter() - started)


async def one_round(side, figures):
    figures["logins"].append(await load.rate(side.port, side.logins, CLIENTS, 4))
    figures["checks"].append(await load.rate(side.port, side.checks, CLIENTS, 2))
    logins = asyncio.create_task(load.rate(side.port, side.logins, CLIENTS, 4))
    probes = await asyncio.gather(*(load.probe(side.port, me, logins) for me in side.checks[:4]))
    figures["latencies"] += [latency for probe in probes for latency in probe]


async def run(stage):
    for kind in DATABASES:
        for workers in (1, 2):
            with (
                stage.server(stage.database(kind), workers=workers) as server,
                start_peer(stage, kind, workers) as peer_server,
            ):
                sides = (enrol_ours(server), enrol_peer(peer_server))
                ours, peer, bare = defaultdict(list), defaultdict(list), []
                for _ in range(ROUNDS):
                    await one_round(sides[0], ours)
                    await one_round(sides[1], peer)
                    bare.append(bare_pool_rate())
            where = f"{kind}, {workers} worker(s)"
            a, b = median(ours["logins"]), median(peer["logins"])
            figures = f"{a:.1f}, fastapi-users {b:.1f}, bare pool {median(bare):.1f}"
            stage.report(f"{where}, logins a second", figures, a / b, at_least=1.3)
            a, b = median(ours["checks"]), median(peer["checks"])
            figures = f"{a:.0f}, fastapi-users {b:.0f}"
            stage.report(f"{where}, session checks a second", figures, a / b, at_least=2)
            a, b = (1e3 * np.percentile(side["latencies"], 99) for side in (ours, peer))
            samples = " and ".join(str(len(side["latencies"])) for side in (ours, peer))
            figures = f"{a:.1f} ms, fastapi-users {b:.0f} ms ({samples} samples)"
            stage.report(f"{where}, p99 check under logins", figures, a / b, at_most=0.2)
