import json
import logging

from prometheus_client.parser import text_string_to_metric_families

from tests.support.server import Server, wait_until
from tests.support.site import ADMIN_TOKEN, ALL_WEAK, bearer, in_parallel


def scrape(site, token=ADMIN_TOKEN):
    families = text_string_to_metric_families(site.http.get("/metrics", headers=bearer(token)).text)
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_any_of_several_workers_reports_the_whole_site(tmp_path):
    with Server(tmp_path, workers=2) as server:
        in_parallel(lambda n: server.register(f"user{n}"), range(40), 8)
        in_parallel(lambda n: server.login(f"user{n}", "wrong"), range(25), 8)
        expected = {
            ("pwsignal_events_total", "registered"): 40,
            ("pwsignal_events_total", "login_failed"): 25,
            ("pwsignal_http_responses_total", "POST /v1/login", "401"): 25,
            ("pwsignal_accounts",): 40,
        }
        wait_until(lambda: expected.items() <= scrape(server).items())
        for scraped in in_parallel(lambda _: scrape(server), range(8)):
            assert expected.items() <= scraped.items()
            assert scraped["pwsignal_http_seconds_total", "POST /v1/login"] > 0


def test_metrics_take_the_admin_token_or_their_own(start):
    site = start(metrics_token="only-for-the-metrics")
    site.publish(ALL_WEAK)
    assert scrape(site, "only-for-the-metrics")["pwsignal_policy_version",] == 1
    assert site.http.get("/metrics", headers=bearer("some-other-token")).status_code == 401
    assert site.http.get("/metrics").status_code == 401


def test_audit_events_are_json_lines_that_name_only_real_accounts(sqlite_site, caplog):
    site, name = sqlite_site, '"},<b>=é'
    with caplog.at_level(logging.INFO, "pwsignal.audit"):
        site.publish(ALL_WEAK)
        account = site.register(name).json()["id"]
        site.login("a-password-in-the-wrong-field")
        site.failures_until_challenged(name)
        token = site.login_solving(name).json()["access_token"]
        site.change_password(bearer(token))
        site.admin("POST", f"users/{account}/disable")
        site.seal()
        site.admin("DELETE", "policy")
    events = [json.loads(r.message) for r in caplog.records if r.name == "pwsignal.audit"]
    assert [(event["event"], event.get("username")) for event in events] == [
        ("policy_published", None),
        ("registered", name),
        ("login_failed", None),
        *[("login_failed", name)] * 3,
        *[("challenge_issued", name)] * 2,
        ("challenge_solved", name),
        ("login_succeeded", name),
        ("password_changed", name),
        ("account_disabled", name),
        ("sketch_sealed", None),
        ("policy_withdrawn", None),
    ]
    assert set(events[1]) == {"time", "event", "account", "username", "address"}
    assert "wrong-field" not in caplog.text
