"""Calls every operation of the served description, and holds each answer to that description.

An operation must succeed when called as its examples say, on the records of `real_values`. Then
schemathesis generates valid and invalid calls.
"""

import os
import re
import socket
from copy import deepcopy
from urllib.parse import unquote, urlsplit

import pytest
import schemathesis
from django.db import connection, connections, transaction
from hypothesis import Phase, given, seed
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tenants.access.authz.query import Query
from tenants.access.models import Action, StepupRole
from tenants.access.services.credentials import token_create
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import service_ensure
from tenants.registry.tokens import registry_token_generate
from tenants.web.handler import PortalHandler
from tenants.web.openapi import STRING
from tests.support.openapi import description_served, examples_in, operations_in, view_at
from tests.support.openapi_records import real_values
from tests.support.records import ISSUER
from tests.support.stepup_api import credential_for

# Of valid calls, and again of invalid ones, for each operation.
EXAMPLES = int(os.environ.get("TEST_OPENAPI_EXAMPLES") or 4)
ONLY = os.environ.get("TEST_OPENAPI_ONLY", "")
# Operations, as "METHOD /path/{template}", that no single call on `real_values` can satisfy.
NEVER_SUCCEED = {"GET /stepup/recovery_token/{recovery_token_id}"}
# OpenAPI cannot say that a call needs one of several parameters, so the examples send these.
ONE_OF_SEVERAL = {"actorId"}

CONFORMANCE = [
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


class Caller:
    """Calls the application in this process, with the token that an operation asks for."""

    def __init__(self, description, tokens, table):
        self.tokens, self.table = tokens, table
        self.applications = {role: credential_for(role) for role in StepupRole.values}
        self.operations = operations_in(description)
        self.views = {operation.view for operation in self.operations}
        self.schema = schemathesis.openapi.from_dict(description)
        self.schema.app = PortalHandler()
        self.schema.config.generation.update(with_security_parameters=False)

    def real(self, operation, name):
        rows = (row for row in self.table if row[1] == name and re.search(row[0], str(operation)))
        return next((values for _, _, values in rows), [])

    def example_case(self, operation):
        """Only what is required, from the table or else from the description's examples."""
        parts = {"path": {}, "query": {}, "header": {}}
        for each in operation.parameters:
            known = [*self.real(operation, each["name"]), *examples_in(each)]
            if each.get("required") or each["name"] in ONE_OF_SEVERAL:
                assert known, f"real_values has no {each['name']} for {operation}."
                parts[each["in"]][each["name"]] = known[0]
        body = {}
        for media_type, content in list(operation.request_content.items())[:1]:
            body = {"media_type": media_type, "body": deepcopy(examples_in(content)[0])}
        case = self._generator(operation).Case(
            path_parameters=parts["path"], query=parts["query"], headers=parts["header"], **body
        )
        for values, name, real in self._replaceable(operation, case):
            values[name] = real[0]
        return case

    def generated_cases(self, operation, mode):
        @st.composite
        def cases(draw):
            case = draw(self._generator(operation).as_strategy(mode))
            # Generated ids name nothing, and would never get past the first lookup.
            for values, name, real in self._replaceable(operation, case):
                if draw(st.sampled_from([True, True, True, True, False])):
                    values[name] = draw(st.sampled_from(real))
            return case

        return cases()

    def call(self, operation, case, *, authorised=True):
        headers = self._credential(operation) if authorised else {}
        # Rolled back, so that no call can take the caller's access or another call's records.
        with transaction.atomic():
            response = case.call(base_url=ISSUER, headers=headers)
            if operation.method != "get":
                connection.check_constraints()
            transaction.set_rollback(True)

        # A generated value can spell another operation's path, as the tid `count` does.
        reached = view_at(unquote(urlsplit(response.request.url).path))
        is_another = reached in self.views - {operation.view}
        case.validate_response(response, [not_a_server_error, *([] if is_another else CONFORMANCE)])
        return response

    def _credential(self, operation):
        schemes = [name for each in operation.definition.get("security", ()) for name in each]
        if "stepupCredential" in schemes:
            return {"Authorization": self.applications[operation.view.cls.roles[0]]}
        tokens = [self.tokens[name] for name in schemes if name in self.tokens]
        return {"Authorization": f"Bearer {tokens[0]}"} if tokens else {}

    def _generator(self, operation):
        return self.schema[operation.path][operation.method]

    def _replaceable(self, operation, case):
        parts = [case.path_parameters, case.query, case.headers]
        # A body's member may share its name with a parameter, as an Authorization API group does.
        declared = {each["name"] for each in operation.parameters}
        places = [(values, name) for values in parts for name in values or ()]
        if isinstance(case.body, dict):
            places += [(case.body, name) for name in case.body if name not in declared]
        return [
            (values, name, real) for values, name in places if (real := self.real(operation, name))
        ]


@pytest.fixture
def no_network(monkeypatch):
    """Whatever address a generated call names, the portal finds it unreachable."""

    def unreachable(*_arguments, **_options):
        raise OSError("This test has no network.")

    monkeypatch.setattr(socket, "getaddrinfo", unreachable)
    monkeypatch.setattr(socket.socket, "connect", unreachable)


@pytest.fixture
def lasting_connection(monkeypatch):
    """Django would close the connection around each request, and the test's transaction with it."""
    monkeypatch.setattr(connections["default"], "close_if_unusable_or_obsolete", lambda: None)


@pytest.fixture
def caller(actor, federation, client, settings, no_network, lasting_connection):
    subject = service_ensure(actor=actor, name="caller")
    role_grant(actor=actor, subject=subject, action=Action.ADMIN, record=actor.tenant)
    registry_token, token_hash = registry_token_generate()
    settings.PORTAL_TENANTS_TOKEN_SHA256 = [token_hash]
    tokens = {"token": token_create(actor=actor, subject=subject), "registryToken": registry_token}
    return Caller(description_served(client), tokens, real_values(actor, federation))


def chosen(caller):
    return [operation for operation in caller.operations if re.search(ONLY, str(operation))]


def can_be_invalid(operation):
    """Not if it takes only a path, in which any text will do."""
    return operation.request_content or any(
        (each["in"], each["schema"]) != ("path", STRING) for each in operation.parameters
    )


def test_every_operation_succeeds_as_its_examples_say_and_only_with_its_token(caller, subtests):
    for operation in chosen(caller):
        with subtests.test(str(operation)):
            case = caller.example_case(operation)
            response = caller.call(operation, case)
            assert response.status_code < 300 or str(operation) in NEVER_SUCCEED, response.text
            security = operation.definition.get("security")
            needs_token = bool(security) and {} not in security
            anonymous = caller.call(operation, case, authorised=False)
            assert (anonymous.status_code == 401) == needs_token


@pytest.mark.postgresql
def test_generated_calls_are_answered_as_described(caller, subtests):
    operations, succeeded = chosen(caller), set()

    def explore(operation, mode):
        # Stepup's many reads share one reader of parameters, so half as many calls do for each.
        is_stepup_read = str(operation).startswith("GET /stepup/")
        examples = max(EXAMPLES // 2, 1) if is_stepup_read else EXAMPLES

        @seed(f"{operation} {mode.value}")
        @hypothesis_settings(max_examples=examples, phases=[Phase.generate])
        @given(caller.generated_cases(operation, mode))
        def answered_as_described(case):
            if caller.call(operation, case).status_code < 300:
                succeeded.add(str(operation))

        answered_as_described()

    for operation in operations:
        for mode in GenerationMode if can_be_invalid(operation) else [GenerationMode.POSITIVE]:
            with subtests.test(f"{operation}, {mode.value}"):
                explore(operation, mode)

    always_refused = set(map(str, operations)) - succeeded
    assert len(always_refused) <= len(operations) / 4, always_refused


def test_the_authorization_api_reads_just_the_parameters_described(caller, monkeypatch, subtests):
    read, text = set(), Query.text
    monkeypatch.setattr(Query, "text", lambda query, name: read.add(name) or text(query, name))
    for operation in (each for each in caller.operations if each.path.startswith("/authz")):
        with subtests.test(str(operation)):
            read.clear()
            caller.call(operation, caller.example_case(operation))
            described = {each["name"] for each in operation.parameters if each["in"] == "query"}
            # `method` turns a call into another operation, so only the introduction has it.
            assert read - {"method"} == described
