"""What becomes of an institution when its organisation is deleted or merged."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from participants.models import Participant
from participants.vetting.authority import Caller
from participants.vetting.models import Institution
from participants.vetting.services.base import vetting_audit
from participants.vetting.services.institutions import INSTITUTION_LISTS
from tenants.access.actors import Actor
from tenants.validation import CONFLICT


def institutions_release(participants: Sequence[Participant]) -> None:
    """For a service that deletes these organisations, and their institutions with them."""
    leaving = list(Institution.objects.filter(participant__in=participants).select_for_update())
    for institution in leaving:
        if institution.identities.exists():
            message = gettext(
                "%(organisation)s is the institution %(name)s, which has identities. "
                "Merge it into another organisation, or take it off the allow-list instead."
            )
            names = {"organisation": institution.participant, "name": institution}
            raise ValidationError(message % names, code=CONFLICT)
    if leaving:
        _mentions_drop({institution.name for institution in leaving})


def institution_move(actor: Actor, source: Participant, target: Participant) -> None:
    """For a service that merges `source` into `target`. The institution keeps its name."""
    institution = Institution.objects.filter(participant=source).first()
    if institution is None:
        return
    if Institution.objects.filter(participant=target).exists():
        message = gettext("Both organisations are institutions, whose people cannot be merged.")
        raise ValidationError(message, code=CONFLICT)
    institution.participant = target
    institution.save(update_fields=["participant"])
    vetting_audit(Caller(actor), "institution_moved", institution, organisation=target.resource)


def _mentions_drop(names: set[str]) -> None:
    """Or a later institution of the same name would inherit authority over others."""
    for option in INSTITUTION_LISTS:
        explicit = Institution.objects.filter(**{f"{option}__isnull": False})
        for key, named in explicit.values_list("pk", option):
            if names.intersection(named):
                kept = [name for name in named if name not in names]
                explicit.filter(pk=key).update(**{option: kept})
