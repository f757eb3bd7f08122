import json

import pytest

from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.services import recipient_save
from tests.support.servers import LeafServer


class Webhook(LeafServer):
    path = "/hooks/T024BE7LD/Zq81xLw0pTnVb3Ke"

    def __init__(self):
        super().__init__()
        self.address, self.status, self.bodies = self.url + self.path, 204, []
        self.answers[self.path] = self._receive

    def _receive(self, request):
        self.bodies.append(json.loads(request.rfile.read(int(request.headers["Content-Length"]))))
        return self.status, {}, b""

    def news(self):
        """For each message since the last call, the codes that fire and those that are over."""
        bodies, self.bodies = self.bodies, []
        return [
            tuple(sorted(item["code"] for item in body[part]) for part in ("firing", "resolved"))
            for body in bodies
        ]


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


@pytest.fixture
def recipient(actor, webhook):
    return recipient_save(
        actor=actor, recipient=Recipient(), name="Chat", webhook_url=webhook.address
    )
