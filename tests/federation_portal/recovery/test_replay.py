import re
from pathlib import Path
from unittest.mock import patch

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.signals import authenticator_removed
from allauth.mfa.totp.internal.auth import TOTP
from django.apps import apps
from django.db import transaction
from django.utils import timezone
from django_scopes import scope

from federation_portal.recovery.journal_files import Reading
from federation_portal.recovery.models import Journal
from federation_portal.recovery.replays import registrations
from federation_portal.recovery.withdrawals import JOURNALLED_ACTIONS, REPLAYED
from federations.checks.services import waiver_create, waiver_delete
from federations.hosting.services import hosting_stop
from federations.incidents.barring import key_bar, key_unbar
from federations.incidents.scopes import Scope
from federations.incidents.services import incident_declare
from federations.marks.services import mark_revoke
from federations.models import BarredKey, Registration
from federations.rollovers.services import (
    key_compromise,
    key_retire,
    rollover_start,
    rollover_switch,
)
from federations.saml.categories import grant_withdraw
from federations.saml.keys import (
    certificate_retire,
    certificate_rollover_start,
    certificate_switch,
    saml_keys_of,
)
from federations.saml.services import exports_set
from federations.services.domain_evidence import domain_doubt, domain_vouch
from federations.services.entities import entities_delete, entity_amend
from federations.services.entity_links import entities_transfer, entities_unlink
from federations.services.federations import (
    federation_create,
    federation_delete,
    federation_refresh,
)
from federations.services.members import members_remove
from federations.services.status import registrations_reinstate
from federations.superiors.services import superior_remove
from federations.upstreams.services import upstream_remove
from participants.domains import domains_change
from participants.services import participant_create, participants_delete
from participants.vetting.services.appointing import sraa_retract
from participants.vetting.services.forgetting import identity_forget
from participants.vetting.services.listings import listing_retract
from participants.vetting.services.registering import own_factor_revoke, registrants_factor_revoke
from tenants.access.models import Action, Group, Privilege, Token
from tenants.access.rules import is_allowed
from tenants.access.services.credentials import tokens_revoke
from tenants.access.services.groups import node_create, node_delete, node_update
from tenants.access.services.members import (
    member_add,
    member_remove,
    privilege_grant,
    privilege_revoke,
)
from tenants.access.services.permissions import permission_grant, permission_revoke
from tenants.access.services.subjects import (
    operator_appoint,
    person_ensure,
    subject_delete,
    subject_update,
)
from tenants.jobs.runner import job_work
from tenants.jobs.services import job_stop
from tenants.keys.holds import signing_is_held
from tenants.notices.models import Notice
from tenants.registry.services import tenant_delete, tenant_enabled_set
from tenants.signin.accounts import factors_reset, password_store
from tenants.signin.invitations import invitation_create, invitation_revoke
from tenants.signin.models import IdentityProvider, ProviderIdentity
from tenants.signin.providers import identities_unlink, identity_link, provider_save
from tests.support import saml, vetting
from tests.support.jose import key_set
from tests.support.records import (
    ISSUER,
    change_status,
    fetch,
    get,
    outcomes_of,
    person_with,
    register,
    revoke,
    submission,
    suspend,
    system,
    tenant_at,
    token_of,
)
from tests.support.saml_records import saml_records
from tests.support.trust_records import trust_records

pytestmark = pytest.mark.django_db(transaction=True)

# The columns that say whether a record is in force.
STANDING = {
    "tenants.Tenant": ["tid", "enabled"],
    "federations.Federation": [],
    "federations.Registration": ["status", "under_suspension", "is_exported", "revision__jwks"],
    "federations.Document": ["subject"],
    "federations.SamlEntry": ["entity_id"],
    "federations.Membership": ["status"],
    "federations.TrustMarkInstance": ["is_revoked"],
    "federations.CategoryGrant": [],
    "federations.HostedEntity": [],
    "federations.BarredKey": ["fingerprint"],
    "federations.Superior": [],
    "federations.Upstream": [],
    "federations.Waiver": [],
    "entities.Entity": [],
    "participants.Participant": [],
    "participants.Domain": ["proof"],
    "keys.SigningKey": ["signs", "revocation_reason", "sealed_private_key"],
    "access.Account": ["is_operator"],
    "access.Subject": ["is_active"],
    "access.Folder": ["is_active"],
    "access.Group": ["is_active"],
    "access.GroupMember": [],
    "access.Permission": [],
    "access.PrivilegeGrant": [],
    "signin.IdentityProvider": ["is_enabled"],
    "signin.ProviderIdentity": [],
    "mfa.Authenticator": [],
    "vetting.Identity": ["common_name", "is_sraa"],
    "vetting.SecondFactor": ["status"],
    "vetting.Listing": [],
}


def standings():
    return {
        label: list(apps.get_model(label)._base_manager.order_by("pk").values_list("pk", *columns))
        for label, columns in STANDING.items()
    }


def reinstate(registration):
    change_status(registrations_reinstate, registration)


def keys_set(registration, *sets):
    jwks = {"keys": [key for each in sets for key in each["keys"]]}
    entity_amend(actor=system(), entity=registration.entity, parts={"jwks": jwks})


def entities_withdraw(actor, federation):
    """Each of these prepares records, yields for the backup, and then withdraws them."""
    names = ("suspended", "revoked", "unlinked", "deleted", "incident")
    a, b, c, d, e = (register(federation, f"https://{n}.example", organisation=n) for n in names)
    old, new = key_set(), key_set()
    keys_set(rolling := register(federation, "https://rolling.example"), old, new)
    exported = {"federation": federation, "registrations": [saml.saml_register(federation)]}
    exports_set(actor=actor, exported=True, **exported)
    about = {"identifier": "urn:x", "code": "dead_link", "last_day": timezone.localdate()}
    waiver = waiver_create(actor=actor, federation=federation, reason="Known", **about)
    idle = participant_create(actor=actor, name="Idle")
    domain = {"participant": a.entity.participant, "domain": "sold.example"}
    domain_vouch(actor=actor, evidence="A letter", **domain)
    domain_vouch(actor=actor, evidence="A letter", **domain | {"domain": "lapsed.example"})
    described = saml.saml_register(federation, saml.sp("urn:suspended"))
    yield
    suspend(a)
    suspend(described)
    revoke(b)
    entities_unlink(actor=actor, owner=federation, records=[c.entity])
    entities_delete(actor=actor, entities=[d.entity], revoke=True)
    (leaked,) = e.approved.fingerprints
    incident_declare(actor=actor, scope=Scope.of_key(leaked), reason="Leaked", bar_key=True)
    key_bar(actor=actor, fingerprint=leaked, reason="Still")
    keys_set(rolling, new)
    exports_set(actor=actor, exported=False, **exported)
    members_remove(actor=actor, owner=federation, records=[b.entity.participant])
    waiver_delete(actor=actor, waiver=waiver)
    participants_delete(actor=actor, participants=[idle])
    domain_doubt(actor=actor, **domain)
    domains_change(actor=actor, participant=a.entity.participant, remove=["lapsed.example"])


def trust_withdraw(actor, federation):
    records = trust_records(actor, federation, "one") | saml_records(actor, federation, "one")
    doomed, rolled, robbed = (federation_create(actor=actor, slug=n) for n in ("a", "b", "c"))
    (old,), (stolen,) = (each.key_ring.keys.all() for each in (rolled, robbed))
    for each in (rolled, robbed):
        rollover_start(actor=actor, federation=each)
    certificate = saml_keys_of(federation).get()
    certificate_rollover_start(actor=actor, federation=federation)
    yield
    mark_revoke(actor=actor, mark=records["trustmark"])
    grant_withdraw(actor=actor, grant=records["categorygrant"])
    hosting_stop(actor=actor, hosted=records["hostedentity"])
    superior_remove(actor=actor, superior=records["superior"])
    upstream_remove(actor=actor, upstream=records["upstream"])
    federation_delete(actor=actor, federation=doomed)
    job_work(rollover_switch(actor=actor, federation=rolled, early=True, lease_job=True))
    key_retire(actor=actor, federation=rolled, kid=old.kid, early=True)
    key_compromise(actor=actor, federation=robbed, kid=stolen.kid)
    certificate_switch(actor=actor, federation=federation, early=True)
    certificate_retire(actor=actor, federation=federation, kid=certificate.kid, early=True)


def access_withdraw(actor, federation):
    off, gone = (tenant_at(tid, f"{ISSUER}/{tid}") for tid in ("off", "gone"))
    a, b, c, d = (
        node_create(actor=actor, model=Group, name=f"{name}:staff", create_parents=True)
        for name in "abcd"
    )
    person, idle, leaver = (person_with() for _ in range(3))
    holder = {"privilege": Privilege.READER, "target": a, "holder": person.subject}
    permission = {"group": a, "action": Action.WRITE, "record": federation}
    member_add(actor=actor, group=a, member=person.subject)
    privilege_grant(actor=actor, **holder)
    permission_grant(actor=actor, **permission)
    operator_appoint(actor=actor, subject=person.subject)
    token_of(person)
    invitation = invitation_create(actor=actor, email="new@example.org", group_name=a.name)
    job = federation_refresh(actor=actor, federation=federation)
    provider = IdentityProvider.objects.create(name="P", issuer="https://p.example", client_id="c")
    ProviderIdentity.objects.create(subject=person.subject, issuer=provider.issuer, sub="1")
    app, _ = (TOTP.activate(each.subject.account, "SEED").instance for each in (person, idle))
    for each in (person, idle):
        password_store(account=each.subject.account, password="old", action="password.set")
    yield
    tenant_enabled_set(by=actor, tenant=off, enabled=False)
    tenant_delete(by=actor, tenant=gone)
    member_remove(actor=actor, group=a, member=person.subject)
    privilege_revoke(actor=actor, **holder)
    permission_revoke(actor=actor, **permission)
    operator_appoint(actor=actor, subject=person.subject, appointed=False)
    tokens_revoke(actor=actor, tokens=Token.objects.all())
    invitation_revoke(actor=actor, invitation=invitation)
    with transaction.atomic():
        job_stop(actor, job)
    node_update(actor=actor, node=b, is_active=False)
    node_update(actor=actor, node=c.folder, is_active=False)
    node_delete(actor=actor, node=d.folder, recursive=True)
    subject_update(actor=actor, subject=idle.subject, is_active=False)
    subject_delete(actor=actor, subject=leaver.subject)
    provider_save(actor=actor, provider=provider, is_enabled=False)
    identities_unlink(actor=person)
    app.delete()
    authenticator_removed.send(Authenticator, authenticator=app)
    factors_reset(actor=actor, account=idle.subject.account)
    password_store(account=person.subject.account, password="new", action="password.changed")
    password_store(account=idle.subject.account, password="new", action="password.reset")
    yield
    for record in (invitation, job, person.subject.account, idle.subject.account):
        record.refresh_from_db()
    assert None not in (invitation.revoked_at, job.ended_at, Token.objects.get().revoked_at)
    assert not any(each.subject.account.check_password("old") for each in (person, idle))


def vetting_withdraw(actor, federation):
    home, console = vetting.institution_named("home.example"), vetting.console()
    sraa = vetting.sraa_at(home)
    authority = vetting.authority_at(home, "ra", by=sraa)
    own, other = (vetting.proven(vetting.identity_at(home)) for _ in range(2))
    forgotten = vetting.identity_at(home)
    yield
    own_factor_revoke(caller=console, identity=own.identity, external_id=own.external_id)
    registrants_factor_revoke(
        caller=console, identity=other.identity, external_id=other.external_id
    )
    listing_retract(caller=console, identity=authority, ra_institution=home)
    sraa_retract(caller=console, identity=sraa)
    identity_forget(caller=console, identity=forgotten)


def test_every_kind_of_withdrawal_is_made_again(actor, federation, disaster, journal_dir):
    kinds = (entities_withdraw, trust_withdraw, access_withdraw, vetting_withdraw)
    stories = [kind(actor, federation) for kind in kinds]

    def go_on():
        for story in stories:
            next(story, None)

    go_on()
    disaster.back_up()
    before, place, notices = standings(), Journal.objects.get(), Notice.objects.count()
    go_on()
    after, reading = standings(), Reading([journal_dir], place)
    assert [label for label in STANDING if after[label] == before[label]] == []
    made = {event.action for batch in reading.batches() for event in batch}
    replacements = {"factor.codes_replaced", "provider.linked", "provider.replaced"}
    assert REPLAYED.keys() - made == {"registration.suspension_upheld", *replacements}

    result = disaster.restore()
    assert "WARNING" not in result.err
    restored = standings()
    # A bar is a new record.
    for state in (after, restored):
        state["federations.BarredKey"] = [row[1:] for row in state["federations.BarredKey"]]
    assert restored == after
    go_on()
    assert Notice.objects.count() == notices


def test_what_was_replaced_does_not_come_back_unnoticed(actor, federation, other_tenant, disaster):
    person, entity = person_with(), register(federation, organisation="Seller").entity
    account, buyer = person.subject.account, participant_create(actor=actor, name="Buyer")
    operator_appoint(actor=actor, subject=person.subject)
    codes = RecoveryCodes.activate(account).instance
    provider = IdentityProvider.objects.create(name="P", issuer="https://p.example", client_id="c")
    identity_link(actor=person, issuer=provider.issuer, sub="old")
    disaster.back_up()
    codes.delete()
    RecoveryCodes.activate(account)
    identity_link(actor=person, issuer=provider.issuer, sub="new")
    with patch("tenants.signin.providers.discover"):
        provider_save(actor=actor, provider=provider, issuer="https://q.example", client_secret="s")
    entities_transfer(actor=actor, owner=buyer, records=[entity])
    with scope(tenant=other_tenant):
        newcomer = person_ensure(actor=system(), email=account.email)
        operator_appoint(actor=system(), subject=newcomer, appointed=False)

    result = disaster.restore()
    assert "WARNING" not in result.err
    assert "entity.transferred" in result.out
    assert not Authenticator.objects.exists()
    assert not ProviderIdentity.objects.exists()
    assert not IdentityProvider.objects.get().is_enabled
    account.refresh_from_db()
    assert not account.is_operator


def test_no_action_that_sounds_like_a_withdrawal_is_overlooked():
    verbs = "revoked|removed|deleted|ended|suspended|withdrawn|barred|stopped|retired|disabled"
    sources = (
        p
        for each in ("federations", "entities", "participants", "tenants")
        for p in Path(each).rglob("*.py")
    )
    found = {a for p in sources for a in re.findall(rf'"(\w+\.\w*(?:{verbs}))"', p.read_text())}
    assert found - JOURNALLED_ACTIONS == {
        # Nothing was in force, or what was has entries of its own.
        "category.deleted",
        "request.withdrawn",
        "sponsorship.removed",
        "subject.access_ended",
    }


def test_what_was_deliberately_undone_stays_undone_unless_it_had_to_change_first(
    actor, tenant, federation, disaster
):
    names = ("back", "again", "mended", "readmitted", "reverted")
    keys = {name: key_set() for name in names}
    back, again, mended, readmitted, reverted = (
        register(federation, f"https://{name}.example", jwks=keys[name]) for name in names
    )
    person = person_with(Action.WRITE, tenant)
    disaster.back_up()
    for each in (back, again, mended):
        suspend(each)
    entity_amend(actor=actor, entity=mended.entity, parts={"intermediate": True})
    for each in (back, again, mended):
        reinstate(each)
    suspend(again)
    revoke(readmitted)
    outcomes_of(
        federation, submission(readmitted.identifier, jwks=keys["readmitted"]), readmit=True
    )
    keys_set(reverted, key_set())
    keys_set(reverted, keys["reverted"])
    key_unbar(actor=actor, key=key_bar(actor=actor, fingerprint="a" * 43, reason="?"), reason="No")
    for is_active in (False, True):
        subject_update(actor=actor, subject=person.subject, is_active=is_active)

    out = disaster.restore().out
    served = {n for n in names if fetch(federation, f"https://{n}.example").status_code == 200}
    assert served == {"back", "readmitted", "reverted"}
    assert re.search(r"mended.example in Education. It came back later with changes", out)
    assert not BarredKey.objects.exists()
    person.subject.refresh_from_db()
    assert person.subject.is_active


def test_an_entity_whose_only_key_was_replaced_is_suspended(federation, disaster):
    registration = register(federation)
    disaster.back_up()
    keys_set(registration, key_set())
    assert "Give it its present keys" in disaster.restore().out
    assert fetch(federation).status_code == 404


def test_a_mirror_sees_every_withdrawal_and_no_time_goes_back(federation, disaster, time_machine):
    suspended, changed = (register(federation, f"https://{name}.example") for name in "ab")
    disaster.back_up()
    time_machine.shift(3600)
    suspend(suspended)
    entity_amend(actor=system(), entity=changed.entity, parts={"intermediate": True})
    revoke(register(federation, "https://c.example"))
    suspend(register(federation, "https://d.example"))
    seen_until = int(Registration.objects.latest("updated_at").updated_at.timestamp())

    time_machine.shift(-600)  # The new host's clock is behind.
    disaster.restore()
    since = {"updated_after": seen_until - 1, "audit_timestamps": "true"}
    rows = get(federation, "/list_extended", since).json()["immediate_subordinate_entities"]
    assert len(rows) == 4
    assert [row["id"] for row in rows if "revoked" not in row] == [changed.identifier]
    assert min(row["updated"] for row in rows) >= seen_until
    # Importing the lost file again brings neither back.
    outcomes_of(federation, submission("https://c.example"))
    outcomes_of(federation, submission("https://d.example"), readmit=True)
    assert {fetch(federation, f"https://{name}.example").status_code for name in "cd"} == {404}


def test_no_feed_with_a_withdrawn_entity_is_served_before_it_is_rebuilt(federation, disaster):
    withdrawn, _ = (saml.saml_register(federation, saml.sp(f"urn:{name}")) for name in "ab")
    saml.worker_run()
    disaster.back_up()
    suspend(withdrawn)
    disaster.restore()
    assert get(federation, "/saml/metadata.xml").status_code == 503
    saml.worker_run()
    assert list(saml.listed(federation)) == ["urn:b"]


def test_the_last_administrator_does_not_regain_their_rights(actor, tenant, disaster):
    former = person_with(Action.ADMIN, tenant)
    disaster.back_up()
    person_with(Action.ADMIN, tenant)
    member_remove(actor=actor, group=former.subject.memberships.get().group, member=former.subject)
    assert "no administrator left" in disaster.restore().out
    assert not is_allowed(former, Action.READ, tenant)


def test_a_retired_key_without_its_successor_holds_signing(actor, federation, disaster):
    old = federation.key_ring.keys.get()
    disaster.back_up()
    rollover_start(actor=actor, federation=federation)
    job_work(rollover_switch(actor=actor, federation=federation, early=True, lease_job=True))
    key_retire(actor=actor, federation=federation, kid=old.kid, early=True)
    result = disaster.restore()
    assert "The backup lacks this key" in result.out
    assert "lacks its successor" in result.err
    assert signing_is_held()


def test_a_replay_that_crashes_does_not_prevent_the_restore(federation, disaster, monkeypatch):
    registration = register(federation)
    disaster.back_up()
    suspend(registration)
    monkeypatch.setattr(registrations, "registrations_suspend", None)
    assert "rp.example in Education. Not replayed: TypeError" in disaster.restore().err
    assert signing_is_held()


def test_an_old_backup_restored_twice_misses_nothing_from_between(federation, disaster):
    first, second, third = (register(federation, f"https://{name}.example") for name in "abc")
    disaster.back_up()
    suspend(first)
    suspend(third)
    disaster.restore()
    suspend(second)
    reinstate(third)
    assert "WARNING" not in disaster.restore().err
    assert dict(Registration.objects.values_list("pk", "status")) == {
        first.pk: "suspended",
        second.pk: "suspended",
        third.pk: "active",
    }
