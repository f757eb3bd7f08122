import json

import pytest

from tenants.access.actors import Actor
from tenants.access.models import Action, Route
from tenants.access.services.credentials import token_create
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import service_ensure, subject_create
from tests.support.records import browser_for, token_of


class Api:
    """Calls /authz/v1 with a token. A path gets .json unless it has a suffix."""

    def __init__(self, token):
        self.client, self.token = browser_for(None, enforce_csrf_checks=True), token

    def send(self, method, path, body=None, **headers):
        path, mark, query = path.partition("?")
        path += "" if path.endswith((".json", ".xml")) else ".json"
        is_json = not isinstance(body, str | bytes | None)
        return self.client.generic(
            method,
            f"/authz/v1/{path}{mark}{query}",
            json.dumps(body) if is_json else body or "",
            content_type="application/json" if is_json else "",
            headers={"authorization": f"Bearer {self.token}", **headers},
        )

    def __call__(self, method, path, body=None, **headers):
        """The HTTP status and the status word, as in "201 GROUP_CREATED"."""
        response = self.send(method, path, body, **headers)
        return f"{response.status_code} {response.json()['status']}"

    def get(self, path):
        response = self.send("GET", path)
        assert response.status_code == 200, response.content
        return response.json()

    def names(self, path):
        (rows,) = (value for value in self.get(path).values() if isinstance(value, list))
        return [row["name"] for row in rows]

    def make(self, *paths):
        for path in paths:
            assert self("PUT", f"{path}?createParentFoldersIfNotExist=true").startswith("201")


@pytest.fixture
def api(actor):
    """The service `root`, the tenant's only administrator."""
    root = service_ensure(actor=actor, name="root")
    role_grant(actor=actor, subject=root, action=Action.ADMIN, record=actor.tenant)
    return Api(token_create(actor=actor, subject=root))


@pytest.fixture
def jsmith(actor):
    """A person with no rights."""
    subject = subject_create(actor=actor, name="jsmith", kind="person")
    return Api(token_of(Actor(actor.tenant, Route.API, subject)))
