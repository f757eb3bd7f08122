from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from entities.saml.categories import HOLDS, RESEARCH
from federations.incidents.copies import copies_usable_until
from federations.models import CategoryGrant, Feed
from federations.saml.categories import grant_withdraw
from federations.saml.keys import (
    certificate_import,
    certificate_retire,
    certificate_switch,
    saml_keys_of,
)
from federations.saml.services import saml_settings_set
from tenants.access.models import Action
from tenants.keys.hsm import hsm
from tests.support.records import errors, everything_stored, get, person_with, suspend
from tests.support.review import mail_sent, rules_set
from tests.support.saml import (
    OTHER_KEY,
    UPSTREAM_KEY,
    attributes,
    certificate_served,
    feed_bytes,
    labels,
    query,
    saml_register,
    sp,
    worker_run,
    xmlsec1_accepts,
)

PAIR = {"private_key": OTHER_KEY.pem, "certificate": OTHER_KEY.certificate.pem}


def signed_by(federation, folder, pinned):
    documents = feed_bytes(federation), query(federation).content
    return all(xmlsec1_accepts(folder, each, pinned) for each in documents)


def test_a_migration_keeps_the_old_signing_key(federation, command, tmp_path):
    for name, text in PAIR.items():
        (tmp_path / name).write_text(text)
    files = ["--key", tmp_path / "private_key", "--certificate", tmp_path / "certificate"]
    assert "--key goes with import" in str(command("saml", "--federation", "edu", *files).error)
    result = command(
        "saml", "import", "--federation", "edu", *files, "--registration-authority", "urn:old"
    )
    assert (
        f"signing  {OTHER_KEY.private.kid} SHA-256 {OTHER_KEY.certificate.fingerprint}"
        in result.out
    )
    saml_register(federation)
    assert certificate_served(federation) == PAIR["certificate"]
    assert signed_by(federation, tmp_path, PAIR["certificate"])
    assert OTHER_KEY.pem.splitlines()[5] not in everything_stored()


def test_a_key_is_refused_with_its_cause_and_never_shown_again(tenant, federation, submit):
    url = f"/admin/federations/federation/{federation.pk}/saml/import/"
    response = submit(url, **PAIR | {"certificate": UPSTREAM_KEY.certificate.pem})
    assert errors(response) == {"certificate": "This certificate is for another key."}
    assert OTHER_KEY.pem.splitlines()[5] not in response.text
    rules_set(federation, four_eyes=True)
    with pytest.raises(ValidationError, match="four eyes off"):
        certificate_import(actor=person_with(Action.WRITE, tenant), federation=federation, **PAIR)


def test_a_guided_rollover(actor, federation, submit, admin_client, tmp_path, time_machine):
    person_with(Action.WRITE, saml_register(federation).entity.participant)
    page, old = (
        f"/admin/federations/federation/{federation.pk}/saml/",
        certificate_served(federation),
    )
    assert "Safe from" in submit(f"{page}start/").text
    new = certificate_served(federation, "next")
    assert any("Trust the next SAML signing certificate" in each.subject for each in mail_sent())
    assert signed_by(federation, tmp_path, old)
    assert "This is safe from" in errors(submit(f"{page}switch/"))["__all__"]

    time_machine.shift(timedelta(30, 1))
    certificate_switch(actor=actor, federation=federation)
    assert certificate_served(federation) == new
    assert signed_by(federation, tmp_path, new)
    former = saml_keys_of(federation).last()
    with pytest.raises(ValidationError, match="This is safe from"):
        certificate_retire(actor=actor, federation=federation, kid=former.kid)
    time_machine.shift(timedelta(14, 1))
    certificate_retire(actor=actor, federation=federation, kid=former.kid)
    assert bytes(saml_keys_of(federation).last().sealed_private_key) == b""
    assert get(federation, "/saml/next.crt").status_code == 404


def test_what_a_compromised_key_has_signed_is_not_served_again(actor, federation, tmp_path):
    saml_register(federation)
    worker_run()
    old = saml_keys_of(federation).get()
    certificate_import(actor=actor, federation=federation, **PAIR)
    certificate_switch(actor=actor, federation=federation, early=True)
    certificate_retire(actor=actor, federation=federation, kid=old.kid, early=True)
    assert [query(federation).status_code, get(federation, "/saml/metadata.xml").status_code] == [
        503,
        503,
    ]
    assert signed_by(federation, tmp_path, PAIR["certificate"])


def test_a_key_in_the_hsm_signs_and_its_absence_stops_no_withdrawal(
    actor, federation, softhsm, command, tmp_path, time_machine
):
    assert command("saml", "start", "--federation", "edu", "--hsm").error is None
    key = saml_keys_of(federation).get()
    assert (key.signs, bool(key.hsm_label), bytes(key.sealed_private_key)) == (True, True, b"")
    saml_register(federation, sp(extensions=attributes(HOLDS, RESEARCH)))
    other = saml_register(federation, sp("urn:other"))
    assert signed_by(federation, tmp_path, certificate_served(federation))

    before = feed_bytes(federation)
    hsm().close()
    away = softhsm.rename(tmp_path / "away")
    softhsm.mkdir()
    suspend(other)
    grant_withdraw(actor=actor, grant=CategoryGrant.objects.get())
    assert [query(federation, "urn:other").status_code, query(federation).status_code] == [404, 503]
    assert feed_bytes(federation) == before
    assert "The HSM failed" in Feed.objects.get(kind="metadata").failure

    away.replace(softhsm)
    time_machine.shift(timedelta(minutes=3))
    assert b"urn:other" not in feed_bytes(federation)
    assert labels(federation) == []


def test_copies_last_as_long_as_the_validity_that_they_were_signed_with(
    actor, federation, time_machine
):
    time_machine.move_to(start := timezone.now(), tick=False)
    saml_settings_set(actor=actor, federation=federation, validity_days=28)
    registration = saml_register(federation)
    certificate_import(actor=actor, federation=federation, **PAIR)
    time_machine.shift(timedelta(1))
    saml_settings_set(actor=actor, federation=federation, validity_days=5)
    time_machine.shift(timedelta(1))
    newer = saml_register(federation, sp("urn:newer"))
    certificate_switch(actor=actor, federation=federation, early=True)
    assert saml_keys_of(federation).last().safe_at == start + timedelta(1 + 28)
    assert copies_usable_until(federation, covered=[registration.pk]) == start + timedelta(1 + 28)
    assert copies_usable_until(federation, covered=[newer.pk]) == start + timedelta(2 + 5)
