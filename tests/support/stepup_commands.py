"""Sends Stepup commands over HTTP, with payloads as Stepup's own client writes them."""

from uuid import uuid4

from tests.support.stepup_api import application

LOA = "http://stepup.example.org/assurance/loa"


def new_id():
    return str(uuid4())


def envelope(name, actor=None, /, *, uuid=None, meta=None, **payload):
    usual = {
        "actor_id": actor and actor.external_id,
        "actor_institution": actor and actor.institution.name,
    }
    area = "Configuration" if name.endswith("RaLocation") else "Identity"
    command = {"name": f"{area}:{name}", "uuid": uuid or new_id(), "payload": payload}
    return {"meta": usual | (meta or {}), "command": command}


def factor_named(factor):
    return {
        "identity_id": factor.identity.external_id,
        "second_factor_id": factor.external_id,
        "second_factor_type": factor.type,
        "second_factor_identifier": factor.identifier,
        "registration_code": factor.registration_code,
    }


def vetting_of(factor, authority):
    checked = {"document_number": "NL1234", "identity_verified": True}
    return factor_named(factor) | checked | {"authority_id": authority.external_id}


class Applications:
    """One for each role, of the tenant in scope, made when it is first needed."""

    def __init__(self, prefix=""):
        self.prefix, self.clients = prefix, {}

    def client(self, role):
        if role not in self.clients:
            self.clients[role] = application(role)
        return self.clients[role]

    def post(self, role, body, path="command"):
        url = f"{self.prefix}/stepup/{path}"
        response = self.client(role).post(url, body, content_type="application/json")
        if response.status_code != 200:
            errors = response.json()["errors"]
            assert errors
            assert all(each and isinstance(each, str) for each in errors)
        return response

    def send(self, role, name, actor=None, /, **payload):
        return self.post(role, envelope(name, actor, **payload))


def refusal(response, status=400):
    assert response.status_code == status, response.content
    return " ".join(response.json()["errors"])
