"""Outside entities on one loopback host, and short ways to ask and to run the resolver."""

import json
from functools import partial
from urllib.parse import parse_qs, urlencode, urlsplit

from django.test import Client

from federations.chains.tasks import chains_advance
from federations.marks.services import mark_grant
from federations.marks.types import mark_type_save
from federations.models import Federation, Superior, TrustChain
from federations.policies.services import rules_set
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work
from tenants.keys.signing import public_key_set
from tests.support.chains import Party
from tests.support.jose import RELYING_PARTY, verified
from tests.support.records import get, register, system
from tests.support.servers import WELL_KNOWN

SIRTFI = "https://refeds.example/sirtfi"


class Outsider(Party):
    """It lives under a path of `server`, and signs each answer as it is asked."""

    def __init__(self, server, name, *superiors, **claims):
        super().__init__(f"{server.url}/{name}")
        self.server, self.path = server, f"/{name}"
        hints = [each.identifier for each in superiors] or None
        self.claims, self.subordinates = {"authority_hints": hints, **claims}, {}
        self.answer(WELL_KNOWN, lambda _: self.configuration(**self.claims))

    def answer(self, path, text_for):
        """`text_for` takes the parameters, and returns None for a 404."""

        def respond(request):
            form = request.rfile.read(int(request.headers.get("Content-Length", 0))).decode()
            given = parse_qs(form or urlsplit(request.path).query)
            text = text_for({name: values[0] for name, values in given.items()})
            return (404, {}, b"") if text is None else (200, {}, text.encode())

        self.server.answers[self.path + path] = respond

    def offer(self, name, text_for):
        own = self.claims.setdefault("metadata", {}).setdefault("federation_entity", {})
        own[f"federation_{name}_endpoint"] = f"{self.identifier}/{name}"
        self.answer(f"/{name}", text_for)

    def as_authority(self):
        def fetch(query):
            held = self.subordinates.get(query["sub"])
            return held and self.configuration(**{"metadata": None, "sub": query["sub"]} | held)

        self.offer("fetch", fetch)
        self.offer("list", lambda _: json.dumps(list(self.subordinates)))
        return self

    def vouch_for(self, other, **claims):
        jwks = keys_of(other) if isinstance(other, Federation) else other.jwks
        self.subordinates[other.identifier] = {"jwks": jwks, **claims}
        return other

    def go_away(self):
        self.server.answers[self.path + WELL_KNOWN] = (503, {}, b"")


def keys_of(federation):
    return public_key_set(federation.key_ring_id)


def member_of(federation, server, name="rp", **claims):
    """A registered leaf. Its `registration` is as it was then."""
    member = Outsider(server, name, federation, **claims)
    member.registration = register(federation, member.identifier, jwks=member.jwks)
    return member


def intermediate_of(federation, server, name="middle"):
    middle = Outsider(server, name, federation).as_authority()
    role = {"entity_types": ["federation_entity"], "intermediate": True}
    middle.registration = register(federation, middle.identifier, jwks=middle.jwks, **role)
    return middle


def worker_run(*, refetch=False):
    """All that is due, as a worker would do it."""
    if refetch:
        TrustChain.objects.exclude(due_at=None).update(due_at=0, fetch_at=0)
        Superior.objects.update(due_at=0)
    jobs_run()
    for _ in range(30):
        if not sum(map(chains_advance, Federation.objects.order_by("pk"))):
            return
    raise AssertionError("The worker never comes to rest.")


def jobs_run():
    for key in Job.objects.filter(ended_at=None).values_list("pk", flat=True):
        if job := job_take(key):
            job_work(job)
            assert job.status == "done", job.last_error


def resolve(federation, subject, anchor=None, **more):
    named = {"sub": subject.identifier, "trust_anchor": (anchor or federation).identifier}
    return get(federation, "/resolve", named | more)


def signed_answer(federation, response, typ):
    assert response.status_code == 200, response.content
    assert response["Content-Type"] == f"application/{typ}"
    return verified(response.content, keys_of(federation), typ)


def resolved(federation, subject, anchor=None, **more):
    response = resolve(federation, subject, anchor, **more)
    return signed_answer(federation, response, "resolve-response+jwt")


def own_configuration(federation):
    return signed_answer(federation, get(federation, WELL_KNOWN), "entity-statement+jwt")


def refusal(response):
    return response.status_code, response.json()["error"]


def post(federation, path, form):
    url = urlsplit(federation.endpoint(path))
    client = Client(headers={"host": url.netloc}, enforce_csrf_checks=True)
    return client.post(url.path, urlencode(form, doseq=True), "application/x-www-form-urlencoded")


def policy(**parameters):
    return {"metadata_policy": {RELYING_PARTY: parameters}}


def rules_save(owner, rules, actor=None):
    owner.refresh_from_db()
    update = rules_set(actor=actor or system(), owner=owner, rules=rules)
    owner.refresh_from_db()
    return update


def mark_type_of(federation, identifier=SIRTFI, **fields):
    save = partial(mark_type_save, actor=system(), federation=federation, identifier=identifier)
    return save(**{"name": "Sirtfi"} | fields)


def granted(mark_type, subject, **options):
    return mark_grant(actor=system(), mark_type=mark_type, subject=subject, **options)


def mark_status(federation, jwt):
    response = post(federation, "/trust_mark_status", {"trust_mark": jwt})
    claims = signed_answer(federation, response, "trust-mark-status-response+jwt")
    assert (claims["iss"], claims["trust_mark"]) == (federation.identifier, jwt)
    return claims["status"]
