from datetime import timedelta

from participants.vetting.services.registering import (
    email_verify,
    own_factor_revoke,
    registration_mail_send,
)
from tests.support.records import everything_stored
from tests.support.vetting import (
    authority_at,
    identity_at,
    institution_named,
    letters_send,
    proven,
    sraa_at,
    through,
    vet,
)


def test_each_step_is_mailed_and_the_nonce_is_never_stored(tenant, mailoutbox, time_machine):
    institution = institution_named("Example University")
    desk = authority_at(institution, "ra", by=sraa_at(institution))
    letters_send()
    person = identity_at(institution)
    own = {"caller": through("ss", person), "identity": person}

    def mailed():
        mailoutbox.clear()
        letters_send()
        assert all(each.to == [person.email] for each in mailoutbox)
        return " ".join(f"{each.subject} {each.body}" for each in mailoutbox)

    factor = proven(person)
    assert factor.nonce not in everything_stored()
    assert f"/portal/factors/confirm/{factor.nonce}/" in mailed()
    factor = email_verify(**own, nonce=factor.nonce)
    assert mailed() == ""
    registration_mail_send(**own, external_id=factor.external_id)
    assert factor.registration_code in mailed()
    time_machine.shift(timedelta(days=7, minutes=1))
    assert "still needs vetting" in (reminder := mailed())
    assert "Ring the bell" in reminder
    vet(factor, desk)
    assert "is vetted" in mailed()
    own_factor_revoke(**own, external_id=factor.external_id)
    assert "is revoked" in mailed()
    time_machine.shift(timedelta(days=30))
    assert mailed() == ""
