"""One of each record about SAML, with no network."""

import io

from entities.saml.categories import SIRTFI_2
from federations.models import Feed, UpstreamEntity
from federations.saml.categories import category_grant, category_save
from federations.saml.comparison import comparison_start
from federations.saml.keys import certificate_import
from federations.services.federations import federation_create
from federations.upstreams.services import upstream_save
from tests.support.saml import OTHER_KEY, UPSTREAM_KEY, saml_register, sp, worker_run


def saml_records(actor, federation, word):
    """What is not public is named with `word`. The keys are as the routes name the records."""
    registration = saml_register(federation, sp("urn:granted"))
    category = federation.categories.get(value=SIRTFI_2)
    about = {"category": category, "registration": registration, "despite_checks": True}
    grant = category_grant(actor=actor, evidence=word, **about)
    worker_run()
    pinned = {"url": f"https://{word}.example", "certificates": UPSTREAM_KEY.certificate.pem}
    upstream = upstream_save(actor=actor, federation=federation, name=word, **pinned)
    UpstreamEntity.objects.create(upstream=upstream, entity_id=f"urn:{word}", refusal=word)
    feed = federation.feeds.get(kind="metadata")
    comparison_start(actor=actor, feed=feed, file=io.BytesIO(sp(f"urn:{word}").encode()))
    grants = dict.fromkeys(["categorygrant", "category-grant"], grant)
    return {"feed": feed, "upstream": upstream, "category": category, **grants}


def saml_values(actor, federation):
    """Rows for `real_values`."""
    records = saml_records(actor, federation, "trial")
    Feed.objects.filter(pk=records["feed"].pk).update(held_for=["urn:lost"])
    own = category_save(
        actor=actor,
        federation=federation,
        name="Own",
        attribute=records["category"].attribute,
        value="urn:own",
    )
    rolling = federation_create(actor=actor, slug="saml-rolling")
    saml_register(rolling, sp("urn:rolling"))
    pair = {"private_key": OTHER_KEY.pem, "certificate": OTHER_KEY.certificate.pem}
    kid = certificate_import(actor=actor, federation=rolling, **pair).kid
    return [
        ("DELETE /api/v1/categories/", "id", [own.uid]),
        (" /api/v1/categories/", "id", [records["category"].uid]),
        *(
            (f" /api/v1/{name}s/", "id", [records[name].uid])
            for name in ("feed", "upstream", "category-grant")
        ),
        ("/feeds/.*/release/", "count", [1]),
        (" /api/v1/upstreams/", "certificates", [UPSTREAM_KEY.certificate.pem]),
        (" /api/v1/category-grants/", "category", [own.uid]),
        (" /api/v1/category-grants/", "entity_id", ["urn:granted"]),
        ("/saml/.*/export/", "entity_ids", [["urn:granted"]]),
        ("/saml/.*/(switch|retire)/", "slug", [rolling.slug]),
        ("/saml/.*/retire/", "kid", [kid]),
        *(("/saml/.*/import/", name, [value]) for name, value in pair.items()),
        (" /api/v1/saml/", "slug", [federation.slug]),
        (" /api/v1/(feeds|upstreams|categor)", "federation", [federation.slug]),
    ]
