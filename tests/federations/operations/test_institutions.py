"""An institution follows its organisation."""

import pytest
from django.core.exceptions import ValidationError

from participants.services import participant_create, participants_delete
from participants.vetting.models import Institution
from tests.federations.operations.test_merging import merge
from tests.support.records import everything_stored
from tests.support.vetting import identity_at, institution_named


def test_an_organisation_with_identities_is_merged_but_not_deleted(actor):
    home, other = institution_named("home.example"), institution_named("other.example")
    identity = identity_at(home)
    before = everything_stored()
    with pytest.raises(ValidationError, match="has identities"):
        participants_delete(actor=actor, participants=[home.participant])
    with pytest.raises(ValidationError, match="Both organisations are institutions"):
        merge(actor, home.participant, other.participant)
    assert everything_stored() == before

    target = participant_create(actor=actor, name="Target")
    merge(actor, home.participant, target)
    merge(actor, participant_create(actor=actor, name="Plain"), target)
    assert Institution.objects.get(participant=target).identities.get() == identity


def test_a_deleted_institution_leaves_no_authority_for_a_namesake(actor):
    gone = institution_named("gone.example")
    home = institution_named("home.example", use_ra=["gone.example", "home.example"])
    participants_delete(actor=actor, participants=[gone.participant])
    assert list(Institution.objects.values_list("pk", "use_ra")) == [(home.pk, ["home.example"])]
