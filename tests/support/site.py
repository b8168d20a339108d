"""A service for tests: the real database and the real hash, at a low cost."""

import time
from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import text
from starlette.testclient import TestClient

from pwsignal import PwSignal, Settings
from pwsignal.throttle.challenge import solve

ADMIN_TOKEN = "an-admin-token-for-tests"
PASSWORD = "plum orchard at dusk"
OTHER_PASSWORD = "seven herons wading"
CHEAP = {
    "secret_key": "a-secret-key-for-tests-only",
    "admin_token": ADMIN_TOKEN,
    "argon2_memory_kib": 8,
    "argon2_time_cost": 1,
    "argon2_parallelism": 1,
    "sketch_width": 1 << 14,
    "address_limit_per_minute": 0,
    "challenge_work": 4,
}


def policy(matrix=((1, 0), (0, 1)), thresholds=(0.1,), free_attempts=(3, 10)):
    return {
        "format": 1,
        "thresholds": list(thresholds),
        "matrix": [list(row) for row in matrix],
        "free_attempts": list(free_attempts),
    }


ALL_WEAK = policy([(1, 0)], [])
ALL_STRONG = policy([(0, 1)], [])


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def outcome(response):
    """The status of a success, or the code of a problem."""
    return response.status_code if response.status_code < 400 else response.json()["code"]


def in_parallel(job, items, threads=32):
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(job, items))


class Clock:
    def __init__(self):
        self.now = time.time()

    def __call__(self):
        return self.now

    def advance(self, seconds):
        self.now += seconds


class Calls:
    """The HTTP interface, over whatever client is in `http`."""

    def register(self, username="ada", password=PASSWORD, **fields):
        body = {"username": username, "password": password, **fields}
        return self.http.post("/v1/register", json=body)

    def login(self, username="ada", password=PASSWORD, headers=None, **fields):
        body = {"username": username, "password": password, **fields}
        return self.http.post("/v1/login", json=body, headers=headers)

    def login_solving(self, username="ada", password=PASSWORD):
        response = self.login(username, password)
        if outcome(response) == "challenge_required":
            return self.login(username, password, challenge=solve(response.json()["challenge"]))
        return response

    def session(self, username="ada", password=PASSWORD):
        """Log in, and return the headers that carry the token."""
        return bearer(self.login(username, password).json()["access_token"])

    def me(self, headers):
        return self.http.get("/v1/me", headers=headers)

    def change_password(self, headers, current=PASSWORD, new=OTHER_PASSWORD, **fields):
        body = {"current_password": current, "new_password": new, **fields}
        return self.http.post("/v1/password", json=body, headers=headers)

    def admin(self, method, route, headers=None, **options):
        headers = bearer(ADMIN_TOKEN) | (headers or {})
        return self.http.request(method, f"/v1/admin/{route}", headers=headers, **options)

    def publish(self, document, **params):
        response = self.admin("PUT", "policy", json=document, params=params)
        assert response.status_code == 200, response.text
        return response.json()["version"]

    def seal(self):
        return self.admin("POST", "sketch/seal").json()

    def stats(self):
        return self.admin("GET", "stats").json()

    def failures_until_challenged(self, username="ada"):
        for failures in range(101):
            result = outcome(self.login(username, "not the password"))
            if result != "invalid_credentials":
                assert result == "challenge_required"
                return failures
        raise AssertionError("never challenged")


class Site(Calls):
    """One worker, in this process."""

    def __init__(self, *, clock=None, hooks=None, challenger=None, **settings):
        self.clock = clock or Clock()
        self.settings = Settings(**CHEAP | settings)
        self.auth = PwSignal(self.settings, hooks=hooks, challenger=challenger, clock=self.clock)
        self.core = self.auth._core
        self.http = TestClient(self.auth.app, "http://localhost", client=("192.0.2.1", 1))
        self._running = False

    def __enter__(self):
        self.http.__enter__()
        self._running = True
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        if self._running:
            self._running = False
            self.http.__exit__(None, None, None)

    def run(self, function, *arguments, **options):
        """Await an async function on the service's event loop."""
        return self.http.portal.call(lambda: function(*arguments, **options))

    def record(self, username="ada"):
        return self.run(self.auth.accounts.admin.record, username)

    def sql(self, statement, **values):
        def execute(connection):
            result = connection.execute(text(statement), values)
            return [tuple(row) for row in result] if result.returns_rows else []

        return self.core.database.write_now(execute)

    def count(self, table):
        return self.sql(f"SELECT count(*) FROM {table}")[0][0]

    def spy_on_hashing(self):
        """A list that gets the cost of every Argon2id computation from now on."""
        costs, memory = [], self.core.hasher._memory
        compute = memory.argon2id

        def spy(password, salt, cost, length):
            costs.append(cost)
            return compute(password, salt, cost, length)

        memory.argon2id = spy
        return costs
