"""The OpenAPI description, against the routes and against itself."""

import pytest
from django.conf import settings
from django.core.management import call_command
from django.urls import URLResolver, get_resolver
from drf_spectacular.views import SpectacularAPIView
from jsonschema import Draft4Validator

from federations.otto.discovery import UnknownView as UnknownOttoView
from participants.vetting.api.base import UnknownView as UnknownStepupView
from tenants.access.authz.discovery import UnknownPath
from tenants.access.authz.envelope import SHAPES
from tenants.doors.xml_text import xml_read
from tenants.registry.api import UnknownPathView
from tenants.web.api import PortalViewSet, UnknownView
from tenants.web.serializers import StrictSerializer
from tests.support.openapi import METHODS, description_served, examples_in, followed, operations_in
from tests.support.records import ISSUER

NOT_OPERATIONS = (
    SpectacularAPIView,
    UnknownPath,
    UnknownPathView,
    UnknownOttoView,
    UnknownStepupView,
    UnknownView,
)


@pytest.fixture
def description(client):
    return description_served(client)


def api_views(patterns):
    for url in patterns:
        if isinstance(url, URLResolver):
            yield from api_views(url.url_patterns)
        elif is_operation(url.callback):
            yield url.callback, str(url.pattern)


def is_operation(view):
    # Another spelling of a route is served without a schema of its own.
    is_api = hasattr(view, "cls") and view.cls not in NOT_OPERATIONS
    return is_api and view.initkwargs.get("schema", True)


def methods_of(view):
    offered = getattr(view, "actions", None) or dir(view.cls)
    return [name for name in METHODS if name in offered and name in view.cls.http_method_names]


def as_json_schema(node):
    """OpenAPI 3.0 says `nullable` where JSON Schema has a type."""
    if isinstance(node, list):
        return [as_json_schema(each) for each in node]
    if not isinstance(node, dict):
        return node
    schema = {key: as_json_schema(value) for key, value in node.items()}
    return {"anyOf": [{"type": "null"}, schema]} if node.get("nullable") is True else schema


def test_it_is_generated_without_a_warning_and_is_valid(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=tmp_path / "openapi.yaml")


def test_it_has_every_method_of_every_api_route_and_no_other(description):
    routed = {
        (view, method): f"{method} {pattern}"
        for urlconf in (settings.ROOT_URLCONF, settings.PORTAL_HOST_URLCONF)
        for view, pattern in api_views(get_resolver(urlconf).url_patterns)
        for method in methods_of(view)
    }
    described = {(each.view, each.method): str(each) for each in operations_in(description)}
    assert len(routed) > 50
    assert [routed[key] for key in routed.keys() - described.keys()] == []
    assert [described[key] for key in described.keys() - routed.keys()] == []


def test_every_operation_has_a_summary_a_tag_and_an_example_of_each_body(description, subtests):
    for operation in operations_in(description):
        with subtests.test(str(operation)):
            assert operation.definition["summary"]
            assert operation.definition["tags"]
            contents = {"request": operation.request_content} | {
                status: answer.get("content", {}) for status, answer in operation.answers.items()
            }
            bare = [
                part
                for part, content in contents.items()
                if content and not any(map(examples_in, content.values()))
            ]
            assert bare == []


def test_every_example_fits_its_schema(description, subtests):
    components = as_json_schema(description["components"])
    for operation in operations_in(description):
        answers = (answer.get("content", {}) for answer in operation.answers.values())
        parts = [("parameter", each) for each in operation.parameters] + [
            each for content in (operation.request_content, *answers) for each in content.items()
        ]
        with subtests.test(str(operation)):
            for kind, part in parts:
                schema = as_json_schema(part["schema"]) | {"components": components}
                for example in examples_in(part):
                    if kind == "application/xml":
                        root = followed(description, part["schema"])["xml"]["name"]
                        assert xml_read(example.encode()).name == root
                    else:
                        Draft4Validator(schema).validate(example)


@pytest.mark.parametrize("part", SHAPES)
def test_it_has_every_field_of_the_authorization_envelope(description, part):
    described = description["components"]["schemas"][f"authz.{part}"]["properties"]
    assert set(described) == set(SHAPES[part].all)


def test_the_registry_lies_at_the_host_and_has_its_own_token(client, other_tenant):
    description = description_served(client, "/other")
    assert description["servers"] == [{"url": f"{ISSUER}/other"}]
    registry = description["paths"]["/tenants/rest/v1/{tid}"]
    assert [server["url"] for server in registry["servers"]] == [ISSUER]
    assert registry["get"]["security"] == [{"registryToken": []}]
    groups = description["paths"]["/authz/v1/groups.{format}"]
    assert "servers" not in groups
    assert groups["get"]["security"] == [{"token": []}]


def test_a_base_classs_docstring_describes_nothing(description):
    for base in (PortalViewSet, StrictSerializer):
        assert base.__doc__ not in str(description)
