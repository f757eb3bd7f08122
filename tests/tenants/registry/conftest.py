import json

import pytest
from django.test import Client

# The token of the document's examples, and its hash.
TOKEN = "ztucZS1ZyFKgh0tUEruUtiSTXhnexmd6"
SHA256 = "cca68b8b82bcf0b96cb826199429e50cd95a042f8e8891d1ac56ab135d096633"


@pytest.fixture
def registry(tenant, settings):
    """Calls the registry, on a host that is no tenant's."""
    settings.PORTAL_TENANTS_TOKEN_SHA256 = ["0" * 64, SHA256]

    def call(method, path="", body=None, content_type="application/json", token=TOKEN):
        text = body if isinstance(body, str) else "" if body is None else json.dumps(body)
        headers = {"host": "registry.example"} | (
            {"authorization": f"Bearer {token}"} if token else {}
        )
        client = Client(enforce_csrf_checks=True)
        return client.generic(
            method, f"/tenants/rest/v1{path}", text, content_type, headers=headers
        )

    return call
