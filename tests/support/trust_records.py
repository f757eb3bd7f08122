"""One of each record about chains, marks, superiors and moves, with no network."""

import json

from federations.chains.services import chain_verify
from federations.hosting.services import hosted_entity_create
from federations.models import Move, MoveRow, TrustChain
from federations.moves.services import move_preview
from federations.policies.impact import rules_preview_start
from federations.rollovers.services import rollover_start
from federations.services.federations import federation_create
from federations.superiors.services import superior_save
from tenants.jobs.services import job_cancel
from tests.support.jose import RELYING_PARTY, new_key
from tests.support.records import register
from tests.support.trust import granted, keys_of, mark_type_of


def trust_records(actor, federation, word):
    """What is not public is named with `word`. The keys are as the routes name the records."""
    upper = federation_create(actor=actor, slug=f"above-{federation.slug}")
    register(upper, federation.identifier, jwks=keys_of(federation), intermediate=True)
    superior = superior_save(actor=actor, federation=federation, identifier=upper.identifier)
    metadata = {RELYING_PARTY: {}}
    hosted = hosted_entity_create(
        actor=actor, federation=federation, name=f"{word} hosted", metadata=metadata
    )
    chain_verify(actor=actor, federation=federation, subject=hosted.address)
    issuers = {"owner": federation.identifier, "other_issuers": ["https://auditor.example"]}
    mark_type = mark_type_of(federation, "urn:mark", description=word, **issuers)
    move = move_preview(actor=actor, federation=federation, source=f"https://{word}.example")
    job_cancel(actor=actor, job=move.job)
    Move.objects.filter(pk=move.pk).update(stage=Move.Stage.PREVIEWED)
    MoveRow.objects.create(move=move, subject=f"https://{word}.example")
    records = {
        ("superior",): superior,
        ("hostedentity", "hosted-entity", "hosted"): hosted,
        ("trustchain", "chain"): TrustChain.objects.get(subject=hosted.address),
        ("trustmarktype", "trust-mark-type", "mark_type"): mark_type,
        ("trustmark", "trust-mark"): granted(mark_type, hosted.address, note=word),
        ("impact-preview", "preview"): rules_preview_start(actor=actor, owner=federation, rules={}),
        ("move", "migration"): move,
        ("registration-rule",): hosted.entity.registrations.get(),
    }
    return {name: record for names, record in records.items() for name in names}


def trust_values(actor, federation):
    """Rows for `real_values`."""
    records = trust_records(actor, federation, "trial")
    hosted, mark = records["hostedentity"], records["trustmark"]
    rolling = federation_create(actor=actor, slug="rolling")
    kid = rollover_start(actor=actor, federation=rolling).kid
    unheld = mark_type_of(federation, "urn:unheld")
    names = ("chain", "superior", "trust-mark", "impact-preview", "migration", "registration-rule")
    return [
        *((f" /api/v1/{name}s/", "id", [records[name].uid]) for name in names),
        (" /(api/v1/hosted-entities|hosted)/", "id", [hosted.uid]),
        ("DELETE /api/v1/trust-mark-types/", "id", [unheld.uid]),
        ("/trust-mark-types/", "id", [mark.type.uid]),
        ("/apply/", "entity", [hosted.entity.uid]),
        ("/adopt/", "entity", [register(federation, "https://adopted.example").entity.uid]),
        ("/verify/", "entity_id", [hosted.address]),
        ("/keys/.*/(switch|retire|compromise)/", "slug", [rolling.slug]),
        ("/(retire|compromise)/", "kid", [kid]),
        (
            "/import/",
            "private_key",
            [json.dumps({"keys": [new_key().as_dict(private=True) | {"kid": "2026"}]})],
        ),
        (" /api/v1/(keys|rules|endpoints)/", "slug", [federation.slug]),
        (
            " /api/v1/(chains|superiors|trust-mark|impact-|migrations|hosted-)",
            "federation",
            [federation.slug],
        ),
        ("/(resolve|trust_mark)", "sub", [hosted.address]),
        ("/resolve", "trust_anchor", [[federation.identifier]]),
        ("/trust_mark", "trust_mark_type", [mark.type.identifier]),
        ("/trust_mark_status", "trust_mark", [mark.jwt]),
    ]
