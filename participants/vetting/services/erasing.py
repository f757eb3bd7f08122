"""Takes a person's traces out of records that are not theirs, for a service that forgets them."""

from typing import Any

from django.db.models import QuerySet

from participants.models import Domain, Participant, ParticipantContact
from participants.vetting.formats import BLANKED
from participants.vetting.models import Institution, Listing, Location
from participants.vetting.signals import person_forgetting
from participants.vetting.traces import Traces
from tenants.access.actors import Actor
from tenants.access.models import Folder, Group, Subject, Token
from tenants.audit.services import audit_record
from tenants.jobs.models import Job
from tenants.notices.models import Delivery, Notice
from tenants.signin.models import Invitation, SignUp


def traces_erase(actor: Actor, traces: Traces, home: Institution) -> None:
    for address in traces.addresses:
        Invitation.objects.filter(email__iexact=address).delete()
        SignUp.objects.filter(email__iexact=address).delete()
    _mail_erase(traces)

    contacts = ParticipantContact.objects.all()
    contacts_erase(actor, traces, contacts, owner="participant")
    # Elsewhere, a contact of that name with another address is a namesake.
    traces.blank_in(contacts.filter(participant=home.participant_id), "name", "extensions")

    traces.blank_in(Location.objects.all(), "name", "location", "contact_information")
    traces.blank_in(Listing.objects.all(), "location", "contact_information")
    traces.blank_in(Institution.objects.all(), "vetting_type_hints")
    traces.blank_in(Domain.objects.all(), "evidence")
    traces.blank_in(Token.objects.all(), "purpose")
    traces.blank_in(Job.objects.all(), "last_error", "setbacks")
    traces.blank_in(Job.objects.filter(status=Job.Status.DONE), "arguments")
    traces.unmistakable.blank_in(Job.objects.exclude(status=Job.Status.DONE), "arguments")
    traces.unmistakable.blank_in(Subject.objects.all(), "display_name", "extensions")
    for model in (Participant, Group, Folder):
        traces.blank_in(model.objects.all(), "description")
        traces.unmistakable.blank_in(model.objects.all(), "extensions")
    person_forgetting.send(Traces, actor=actor, traces=traces)


def contacts_erase(actor: Actor, traces: Traces, contacts: QuerySet[Any], *, owner: str) -> None:
    """A contact with their address goes. One that shares only their phone number loses that."""
    rows = contacts.values_list("pk", "name", "email", "phone", "extensions")
    theirs = [key for key, *values in rows.iterator() if traces.of_address.are_in(values)]
    for contact in contacts.filter(pk__in=theirs).select_related(owner):
        action, target = f"{owner}.contacts_changed", getattr(contact, owner)
        audit_record(actor=actor, action=action, target=target, roles=[contact.role])
        contact.delete()
    traces.unmistakable.blank_in(contacts, "phone", "extensions")


def _mail_erase(traces: Traces) -> None:
    # Before the deliveries, which a worker makes from the audience.
    for notice in Notice.objects.filter(audience__has_key="addresses").select_for_update():
        audience: Any = notice.audience
        others = [each for each in audience["addresses"] if not traces.of_address.are_in(each)]
        if others != audience["addresses"]:
            notice.audience = audience | {"addresses": others}
            notice.save(update_fields=["audience"])
    for address in traces.addresses:
        Delivery.objects.filter(contact_address__iexact=address).delete()
        for notice in Notice.objects.filter(text__icontains=address).select_for_update():
            notice.text = "\n".join(
                _without_entry(traces, each) for each in notice.text.split("\n")
            )
            notice.save(update_fields=["text"])
    traces.blank_in(Notice.objects.all(), "title", "text")
    traces.unmistakable.blank_in(Notice.objects.all(), "about_label")
    traces.blank_in(Delivery.objects.all(), "failure")


def _without_entry(traces: Traces, line: str) -> str:
    """A list of contacts has a name and a number beside the address, perhaps unknown to us."""
    return f"- {BLANKED}" if line.startswith("- ") and traces.of_address.are_in(line) else line
