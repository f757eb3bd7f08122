"""The records that the conformance test calls the operators' API on."""

from federations.services.chase_plan import entities_chase_plan
from federations.services.domain_evidence import domain_vouch
from federations.services.leaving import leaving_plan
from federations.services.merge_plan import merge_plan
from federations.services.transfers import transfer_plan
from participants.services import participant_create
from tests.support.records import register


def operator_values(actor, federation):
    """Rows for `real_values`."""
    entity = register(federation, "https://leaver.example", organisation="Leaver").entity
    leaver, heir = entity.participant, participant_create(actor=actor, name="Heir")
    domain_vouch(actor=actor, participant=leaver, domain="leaver.example", evidence="Seen")
    membership = leaver.memberships.get()
    plans = {
        "/merge/": merge_plan(actor=actor, source=leaver, target=heir),
        "/transfer/": transfer_plan(actor=actor, entity=entity, target=heir),
        "/end/": leaving_plan(actor=actor, membership=membership),
        "/chases/": entities_chase_plan(actor=actor, entities=leaver.entities.all()),
    }
    return [
        *((path, "preview", [plan.token]) for path, plan in plans.items()),
        ("/(merge|transfer)/", "to", [heir.uid, leaver.uid]),
        (r"/organisations/\{id\}/(merge/|.*evidence/)?$", "id", [leaver.uid, heir.uid]),
        ("/evidence/", "domain", ["leaver.example"]),
        (" /api/v1/entities/", "id", [entity.uid]),
        ("/restore/", "number", [1]),
        ("/memberships/", "id", [membership.uid]),
        ("/memberships/", "organisation", [heir.uid, leaver.uid]),
        ("/(chases|link-checks)/", "filter", [{"id": entity.uid}]),
        ("POST /api/v1/organisations/$", "domains", [{"newcomer.example": "Seen"}]),
        (" /api/v1/(organisations|memberships|entities|live)/$", "federation", [federation.slug]),
    ]
