"""Composes notices and queues them, for services that have checked the actor."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation

from tenants.access.actors import Actor
from tenants.inserts import record_new, records_insert
from tenants.models import PublicRecord
from tenants.notices.models import Notice
from tenants.notices.tasks import notices_wake


def notice_compose(
    actor: Actor,
    topic: str,
    *,
    about: PublicRecord,
    writers_of: Iterable[PublicRecord] = (),
    people: Iterable[int] = (),
    addresses: Iterable[str] = (),
    **context: Any,
) -> Notice:
    """An unsaved notice from the template mail/<topic>.txt, whose first line is the subject.

    It goes to whoever is granted `write` on `writers_of` by name, to the subjects whose keys
    `people` has, and to `addresses`.
    """
    # Not in the language of whoever happened to cause it.
    with translation.override(settings.LANGUAGE_CODE):
        whole = render_to_string(
            f"mail/{topic}.txt", {"tenant": actor.tenant, "about": about, **context}
        )
    title, _, text = whole.strip().partition("\n")
    resources = [record.resource for record in writers_of]
    return record_new(
        Notice,
        **actor.attribution,
        topic=topic,
        about=about.resource,
        about_label=str(about),
        title=title,
        text=text.strip(),
        audience={
            "writers_of": resources,
            "people": sorted(set(people)),
            "addresses": sorted(set(addresses)),
        },
    )


def notices_queue(notices: Sequence[Notice]) -> None:
    """They are sent if, and once, the caller's transaction commits."""
    if notices:
        records_insert(notices)
        notices_wake(notices[0].tenant_id)
