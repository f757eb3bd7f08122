from django.urls import NoReverseMatch, reverse

from federations.models import Draft
from participants.models import Participant


def draft_url(draft: Draft) -> str:
    if draft.participant and not draft.entity:
        return reverse("portal:draft", args=[draft.participant.uid, draft.uid])
    return reverse("portal:entity_edit", args=[draft.entity and draft.entity.uid])


def organisation_url(page: str, organisation: Participant) -> str:
    try:
        return reverse(f"portal:organisation_{page}", args=[organisation.uid])
    except NoReverseMatch:
        return reverse("portal:home")
