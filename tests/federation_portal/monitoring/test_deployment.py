import json
import os
import signal

import pytest
import requests

from benchmarks.portal import eventually
from tenants.registry.tokens import registry_token_generate
from tests.support.deployments import descendants


@pytest.mark.extended
def test_an_idle_server_alerts_once_when_its_scheduler_hangs(any_portal, webhook):
    scraper, sha256 = registry_token_generate()
    any_portal.environment |= {
        "PORTAL_METRICS_TOKEN_SHA256": sha256,
        "PORTAL_LOG_LEVEL": "debug",
        "PORTAL_RATE_LIMITS": "api_read=5/h",
    }
    portal = any_portal.serve()
    token = portal.run("token", "robot", "--admin")
    recipient = {"name": "Chat", "webhook_url": webhook.address}
    portal.call("POST", "/api/v1/alert-recipients/", token, recipient)

    def get(path, token):
        return requests.get(portal.url + path, headers={"Authorization": f"Bearer {token}"})

    assert [get("/api/v1/whoami/", token).status_code for _ in range(12)] == [200] * 5 + [429] * 7
    eventually(lambda: '"task": "jobs.heartbeat"' in portal.output)
    (scheduler,) = (
        pid for pid, line in descendants(portal.server.pid).items() if "scheduler" in line.split()
    )
    os.kill(scheduler, signal.SIGSTOP)
    try:
        portal.run("federation", "edu", "--lifetime", 60)
        eventually(lambda: webhook.bodies)
        metrics = get("/metrics", scraper).text
    finally:
        os.kill(scheduler, signal.SIGCONT)
    eventually(lambda: webhook.bodies[-1]["resolved"], seconds=180)

    news = webhook.news()
    assert news[0] == (["configuration_late"], [])
    assert [firing for firing, _ in news[1:] if firing] in ([], [["configuration_expired"]])
    refusals = portal.output.count('"status": 4')
    assert f'portal_http_responses_total{{class="4xx"}} {refusals}.0' in metrics
    assert "portal_broker_up 1.0" in metrics
    logged = [json.loads(line) for line in portal.output.splitlines() if line.startswith("{")]
    assert len({line["request_id"] for line in logged if line.get("status") == 429}) == 7
    assert not any(each in portal.output for each in (token, scraper, webhook.path, "Traceback"))
