"""After a restore without its journal."""

import pytest
from django.core.exceptions import ValidationError

from federation_portal.recovery.tasks import restore_remind
from federations.chains.tasks import chains_continue, rollovers_sweep
from federations.hosting.services import hosted_entity_create
from federations.rollovers.services import key_compromise
from federations.saml.tasks import grants_continue, saml_upkeep
from tenants.access.models import Action
from tenants.access.services.subjects import operator_appoint
from tenants.audit.models import AuditEntry
from tenants.keys.holds import signing_is_held
from tenants.keys.signing import public_key_set
from tenants.models import Restore
from tests.support import saml
from tests.support.jose import RELYING_PARTY
from tests.support.records import (
    browser_for,
    everything_stored,
    fetch,
    get,
    person_with,
    register,
    revoke,
    statement,
    suspend,
)
from tests.support.trust import granted, mark_type_of

PAGE = "/admin/tenants/tenant/restore/"


@pytest.fixture
def hold(tenant):
    def hold():
        Restore.objects.create(backup_made_at=tenant.created_at, is_held=True, doubts=["No <b>."])

    return hold


@pytest.mark.django_db(transaction=True)
def test_without_the_journal_nothing_is_signed_until_it_is_confirmed(
    federation, disaster, command, caplog
):
    register(federation)
    disaster.back_up()
    result = disaster.restore(journal=False)
    assert "WARNING" in result.err
    assert "There is no journal" in result.err
    assert statement(federation)
    with pytest.raises(ValidationError, match="restore --confirm"):
        register(federation, "https://new.example")
    restore_remind()
    assert "Nothing is signed" in caplog.text

    # A backup of this state, even with its own journal, is no way round the confirmation.
    disaster.back_up()
    assert "There is no journal" in disaster.restore().err
    assert command("restore", "--confirm").error is None
    assert AuditEntry.objects.last().action == "deployment.restore_confirmed"
    assert statement(federation, register(federation, "https://new.example").identifier)
    assert "No restore awaits" in command("restore", "--confirm").error


@pytest.mark.django_db(transaction=True)
def test_what_a_broken_journal_has_is_replayed_and_what_needs_a_signature_waits(
    actor, federation, disaster, command, journal_dir
):
    lost, kept = (register(federation, f"https://{name}.example") for name in "ab")
    stolen = federation.key_ring.keys.get().kid
    disaster.back_up()
    suspend(lost)
    suspend(kept)
    key_compromise(actor=actor, federation=federation, kid=stolen)
    (lines,) = journal_dir.glob("*.lines")
    lines.write_bytes(lines.read_bytes().partition(b"\n")[2])

    assert "has a gap" in disaster.restore().err
    assert fetch(federation, kept.identifier).status_code == 404
    assert get(federation, "/.well-known/openid-federation").status_code == 503
    assert "A new key signs now" in command("restore", "--confirm").out
    assert stolen not in [key["kid"] for key in public_key_set(federation.key_ring_id)["keys"]]
    assert get(federation, "/.well-known/openid-federation").status_code == 200


def test_withdrawing_works_meanwhile(federation, hold):
    first, second = register(federation), saml.saml_register(federation)
    granted(mark_type_of(federation), first.identifier)
    hold()
    assert (suspend(second), revoke(first)) == (1, 1)
    assert fetch(federation).status_code == saml.query(federation).status_code == 404


def test_workers_wait_without_a_complaint(tenant, federation, hold, caplog, time_machine):
    register(federation)
    saml.saml_register(federation)
    federation.rollover_days = 1
    federation.save()
    hold()
    time_machine.shift(2 * 86400)
    before = everything_stored()
    saml_upkeep(tenant.pk)
    for task in (chains_continue, grants_continue):
        task(tenant.pk, federation.pk)
    rollovers_sweep()
    assert (everything_stored(), caplog.text) == (before, "")


def test_only_an_operator_confirms_in_the_admin(actor, tenant, admin_client, hold):
    operator = person_with(Action.ADMIN, tenant)
    operator_appoint(actor=actor, subject=operator.subject)
    browser = browser_for(operator)
    assert "never been restored" in browser.get(PAGE).text
    assert "restored from a backup" not in browser.get("/admin/jobs/job/").text
    hold()
    home = admin_client.get("/admin/").text
    assert "restored from a backup" in home
    assert "Logins are about to break" in home
    assert "operator confirms the restore" in home
    assert PAGE not in home
    assert admin_client.get(PAGE).status_code == admin_client.post(PAGE).status_code == 403
    assert signing_is_held()

    assert PAGE in browser.get("/admin/jobs/job/").text
    assert "No &lt;b&gt;." in browser.get(PAGE).text
    assert "signing resumes" in browser.post(PAGE, follow=True).text
    entry = AuditEntry.objects.last()
    assert (entry.action, entry.subject) == ("deployment.restore_confirmed", operator.subject)
    assert not signing_is_held()
    assert "No restore awaits" in browser.post(PAGE, follow=True).text


def test_a_hosted_entity_waits_too(actor, federation, admin_client, hold):
    hosted = hosted_entity_create(
        actor=actor, federation=federation, name="Hosted", metadata={RELYING_PARTY: {}}
    )
    hold()
    assert admin_client.get(f"{hosted.address}/.well-known/openid-federation").status_code == 503
    assert (
        "Nothing is signed"
        in admin_client.get(f"/portal/entities/{hosted.entity.uid}/hosting/").text
    )
