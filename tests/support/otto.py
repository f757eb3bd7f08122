"""A client of the OTTO API."""

import json

from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import ISSUER, RP, browser_for, person_with, token_of


class Otto:
    """A client with one person's token. Paths are under /otto/, unless they are whole URLs."""

    def __init__(self, actor):
        self.actor, self.client = actor, browser_for(None)
        self.headers = {"authorization": f"Bearer {token_of(actor)}"}

    def call(self, method, path, body=None, **headers):
        url = path if path.startswith("http") else f"/otto/{path}"
        data = body if isinstance(body, str | bytes) else "" if body is None else json.dumps(body)
        return self.client.generic(
            method, url, data, "application/json", headers=self.headers | headers
        )

    def ok(self, method, path, body=None, **headers):
        response = self.call(method, path, body, **headers)
        content = response.getvalue()
        assert response.status_code == 200, content
        return json.loads(content) if content else None

    def get(self, path):
        return self.ok("GET", path)

    def refused(self, method, path, body=None, **headers):
        """The status, and all messages as one."""
        response = self.call(method, path, body, **headers)
        assert response.status_code >= 400, response.content
        return response.status_code, " ".join(response.json()["error"])

    def create(self, path, **properties):
        authority = {} if path in ("metadata", "schema") else {"registeredBy": ISSUER}
        return self.ok("POST", path, authority | properties)["@id"]

    def service(self, identifier=RP, **properties):
        """An entity that can be published."""
        own = {"entityId": identifier, "jwks": key_set(), "entityTypes": [RELYING_PARTY]}
        return self.create("entity", **{"name": identifier} | own | properties)


def uid(iri):
    return iri.rpartition("/")[2]


def holder_of(action, record):
    return Otto(person_with(action, record))
