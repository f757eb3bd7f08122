"""The records that the conformance test calls the APIs on."""

from tenants.access.models import Action, Folder, Group, Privilege
from tenants.access.services.groups import node_create
from tenants.access.services.members import member_add, privilege_grant
from tenants.access.services.permissions import permission_grant
from tenants.access.services.subjects import subject_create
from tests.support.records import RP, register, suspend, tenant_at


def real_values(actor, federation):
    """Makes records, and returns rows of (operations, name, values).

    `operations` is a regex, searched for in "METHOD /path/{template}". `name` is a parameter, or
    a member at the top of a JSON body. The first row that matches counts, and its first value
    must let the operation succeed. Every call is rolled back, so all find these same records.
    """
    register(federation)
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
    return [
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
