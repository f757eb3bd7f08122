"""The records that the conformance test calls the APIs on."""

from django.utils import timezone

from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.services import recipient_save
from federations.bulk.services import import_cancel
from federations.checks.services import waiver_create
from federations.checks.upkeep import findings_advance
from federations.incidents.scopes import Scope
from federations.incidents.services import incident_declare
from federations.models import BarredKey, Metadata, Schema
from federations.otto.authority import authority_iri
from federations.services.catalogue import entry_create
from federations.services.domain_evidence import domain_vouch
from federations.services.entities import entity_create
from federations.services.entity_links import entities_link
from participants.services import participant_create
from tenants.access.models import Action, Folder, Group, Privilege
from tenants.access.services.groups import node_create
from tenants.access.services.members import member_add, privilege_grant
from tenants.access.services.permissions import permission_grant
from tenants.access.services.subjects import subject_create
from tests.support.imports import as_csv, entity_rows, previewed, uploaded
from tests.support.operator_records import operator_values
from tests.support.records import RP, person_with, register, suspend, tenant_at
from tests.support.saml_records import saml_values
from tests.support.stepup_read_records import campus, stepup_read_values
from tests.support.stepup_write_records import stepup_write_values
from tests.support.trust_records import trust_values


def real_values(actor, federation):
    """Makes records, and returns rows of (operations, name, values).

    `operations` is a regex, searched for in "METHOD /path/{template}". `name` is a parameter, or
    a member at the top of a JSON body. The first row that matches counts, and its first value
    must let the operation succeed. Every call is rolled back, so all find these same records.
    """
    active = register(federation)
    withdrawn = register(federation, "https://withdrawn.example")
    suspend(withdrawn)
    tenant_at("south", "https://south.example")

    ada = subject_create(actor=actor, name="ada", kind="person")
    subject_create(actor=actor, name="robot", kind="service")
    group = node_create(actor=actor, model=Group, name="staff:helpdesk", create_parents=True)
    inner = node_create(actor=actor, model=Group, name="staff:night")
    for member in (ada, inner):
        member_add(actor=actor, group=group, member=member)
        for target in (group, group.folder):
            privilege_grant(actor=actor, privilege=Privilege.ADMIN, target=target, holder=member)
    permission = permission_grant(actor=actor, group=group, action=Action.READ, record=actor.tenant)

    groups = [f"id:{group.uid}", "name:staff:night", "name:portal:tenant:admins", "name:staff:new"]
    folders = ["name:staff", f"id:{group.folder.uid}", "name:portal", "name:new:deep"]
    subjects = ["netId:ada", f"id:{ada.uid}", "netId:robot", "netId:caller", "netId:new"]
    resources = ["name:tenant", f"name:{federation.resource}"]
    empty_folder = node_create(actor=actor, model=Folder, name="empty")
    recipient = recipient_save(
        actor=actor, recipient=Recipient(), name="Desk", email="desk@example.org"
    )
    return [
        (" /api/v1/alert-recipients/", "id", [recipient.uid]),
        *saml_values(actor, federation),
        *trust_values(actor, federation),
        *operator_values(actor, federation),
        *member_values(actor),
        *otto_values(actor, federation),
        *import_values(actor, federation),
        *review_values(actor, federation),
        *stepup_read_values(campus()),
        *stepup_write_values(),
        (" /api/v1/registrations", "id", [withdrawn.uid, active.uid]),
        (" /api/v1/registrations", "federation", [federation.slug]),
        (" /federations/", "slug", [federation.slug]),
        (" /federations/", "sub", [RP, withdrawn.identifier, federation.identifier]),
        (" /federations/", "from_entity_id", [RP, withdrawn.identifier]),
        (" /federations/", "claims", [["jwks"], ["subordinate_statement,exp"]]),
        ("POST /tenants/", "tid", ["north", "south"]),
        (" /tenants/", "tid", ["south", "main"]),
        (r"POST /authz.*\{folder\}\.", "folder", ["name:new", *folders]),
        (r"POST /authz.*\{group\}\.", "group", ["name:staff:new", *groups]),
        (r"POST /authz.*\{entity\}\.", "entity", ["netId:new", *subjects]),
        (r"DELETE /authz.*\{folder\}\.", "folder", [f"id:{empty_folder.uid}", *folders]),
        ("POST /authz", "member", ["netId:robot", *subjects, *groups]),
        ("POST /authz", "action", ["write", "read"]),
        (" /authz", "folder", folders),
        (" /authz", "parentFolder", folders),
        (" /authz", "group", groups),
        (" /authz", "entity", subjects),
        (" /authz", "actAs", ["netId:caller", "netId:ada", "netId:robot"]),
        (" /authz", "member", [*subjects, *groups]),
        (" /authz", "permission", [f"id:{permission.uid}"]),
        (" /authz", "resource", resources),
        (" /authz", "If-Match", ["*"]),
        (" /authz", "fields", ["all", "id,meta.totalCount", "allEverywhere"]),
    ]


def otto_values(actor, federation):
    owner = participant_create(actor=actor, name="Owner")
    published = register(federation, "https://otto.example", organisation="Owner")
    bare = entity_create(actor=actor, name="Bare", parts={}, operator=owner)
    member = person_with(Action.WRITE, owner)
    (request,) = entities_link(actor=member, owner=federation, records=[bare])
    metadata = entry_create(actor=actor, model=Metadata, category="OpenID")
    schema = entry_create(actor=actor, model=Schema, name="email", category="Scope")
    federations, participants = [federation.uid], [owner.uid]
    entities, schemas = [published.entity.uid, bare.uid], [schema.uid]
    records = [metadata.uid, federation.uid, published.uid]
    return [
        (" /api/v1/change-requests", "id", [request.uid]),
        (" /otto/registrationAuthority", "id", [actor.tenant.uid]),
        (" /otto/federations", "id", federations),
        (" /otto/participant", "id", participants),
        (" /otto/entity", "id", entities),
        (" /otto/metadata", "id", records),
        (" /otto/schema", "id", schemas),
        (r"/federation/\{other_id", "other_id", federations),
        (r"/(participant|sponsor)/\{other_id", "other_id", participants),
        (r"/entity/\{other_id", "other_id", entities),
        (r"/metadata/\{other_id", "other_id", records),
        (" /otto", "registeredBy", [authority_iri()]),
        (" /otto", "If-Match", ["*"]),
        (" /otto", "filter", [".name", "..name,.federates[0]", '.entity{.name^="b"}']),
        *(
            (" /otto", name, participants)
            for name in ("sponsor", "member", "operatedBy", "operator")
        ),
        *((" /otto", name, federations) for name in ("federation", "federatedBy", "memberOf")),
        *((" /otto", name, entities) for name in ("federates", "operates", "supportedBy")),
        (" /otto", "supports", schemas),
        (" /otto", "metadata", records),
    ]


def import_values(actor, federation):
    waiting = previewed(as_csv(*entity_rows(1) * 2), federation)
    running, cancelled = uploaded(RP, federation), uploaded(RP, federation)
    import_cancel(actor=actor, record=cancelled)
    return [
        ("/imports/.*/cancel", "id", [running.uid, waiting.uid]),
        ("/imports/.*/resume", "id", [cancelled.uid, waiting.uid]),
        ("/imports/", "id", [waiting.uid, running.uid, cancelled.uid]),
        ("/imports/", "federation", [federation.slug]),
        ("/jobs/.*/resume", "id", [cancelled.job.uid, waiting.job.uid]),
        ("/jobs/", "id", [running.job.uid, waiting.job.uid]),
    ]


def review_values(actor, federation):
    today = timezone.localdate()
    waiver = waiver_create(
        actor=actor,
        federation=federation,
        identifier=RP,
        code="dead_link",
        reason="Known",
        last_day=today,
    )
    findings_advance()
    incident = incident_declare(
        actor=actor, scope=Scope.of_key("a" * 43), reason="Leaked", bar_key=True
    )
    return [
        (r"/incidents/\{id\}", "id", [incident.uid]),
        (r"/barred-keys/\{id\}", "id", [BarredKey.objects.get().uid]),
        ("/review-rules/", "slug", [federation.slug]),
        ("/waivers/", "id", [waiver.uid]),
        ("/waivers/", "last_day", [str(today)]),
        ("/(waivers|findings)/", "federation", [federation.slug]),
    ]


def member_values(actor):
    college = participant_create(actor=actor, name="College")
    # Proved already, so that proving it looks nothing up.
    domain_vouch(actor=actor, participant=college, domain="college.example", evidence="Seen")
    return [
        (" /api/v1/organisations/", "id", [college.uid]),
        (" /api/v1/organisations/", "domain", ["college.example"]),
    ]
