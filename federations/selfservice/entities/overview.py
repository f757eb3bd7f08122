"""What the first page says, in a fixed number of queries however many entities there are."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Length
from django.db.models.lookups import GreaterThan
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from entities.saml_checks import CERTIFICATE_EXPIRING
from federations.checks.selectors import findings_in_force
from federations.models import (
    ChangeRequest,
    Federation,
    Membership,
    Registration,
    StoredFinding,
)
from federations.selectors.access import entities_granted, participants_granted
from federations.selfservice.entities.drafts import drafts_reachable, member_grants
from federations.selfservice.entities.key_change import key_changes_of
from federations.selfservice.entities.standings import requests_returned, standings_of
from federations.selfservice.entities.wording import next_key_step
from federations.selfservice.organisations.choosing import with_federation
from participants.models import Contact, Domain, Participant, ParticipantContact
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants

# Of each kind. The list of entities has a filter for the rest.
MAX_SHOWN = 10
CONFIRMATION_NOTICE = timedelta(days=30)
# After this long without a change, a second key counts as a spare, and nobody is reminded.
KEY_CHANGE_MEMORY = timedelta(days=180)

_ABOUT_THE_ORGANISATION = ("contact_missing", "not_a_member")
# As it is stored, with a space at each end.
_LENGTH_OF_ONE_FINGERPRINT = 45


@dataclass(frozen=True)
class Task:
    title: str
    detail: str
    url: str
    is_urgent: bool = False


class Overview:
    """Of what someone holds as a member. What they hold as an operator is in the admin."""

    def __init__(self, actor: Actor, grants: Grants) -> None:
        self.grants = member_grants(grants)
        self.entities = entities_granted(self.grants, Action.READ)
        self._writable = entities_granted(self.grants, Action.WRITE)
        self._drafts = drafts_reachable(actor, grants)

    @cached_property
    def organisations(self) -> list[Participant]:
        contacts = ParticipantContact.objects.filter(participant=OuterRef("pk"))
        memberships = Membership.objects.filter(status__in=Membership.IN_FORCE)
        applications = self._unsettled.filter(participant=OuterRef("pk"))
        proven = Domain.objects.exclude(verified_at=None)
        organisations = participants_granted(self.grants, Action.READ).annotate(
            has_technical=Exists(contacts.filter(role=Contact.Role.TECHNICAL)),
            has_security=Exists(contacts.filter(role=Contact.Role.SECURITY)),
            has_domain=Exists(proven.filter(participant=OuterRef("pk"))),
            is_member=Exists(memberships.filter(participant=OuterRef("pk"))),
            has_applied=Exists(applications),
        )
        return list(organisations.order_by("name"))

    @cached_property
    def memberships(self) -> list[Membership]:
        joined = Membership.objects.filter(
            participant__in=self.organisations, status__in=Membership.IN_FORCE
        )
        return list(joined.select_related("federation").order_by("federation__name"))

    @cached_property
    def waiting(self) -> QuerySet[ChangeRequest]:
        """On the federation, or on the member after a return. Oldest first."""
        own = Q(entity__in=self.entities) | Q(participant__in=self.organisations)
        related = ("federation", "entity", "participant")
        return self._unsettled.filter(own).select_related(*related).order_by("pk")

    @cached_property
    def filters(self) -> dict[str, Q]:
        """The ways to narrow the list of entities."""
        held = Registration.objects.filter(entity=OuterRef("pk"))
        return {
            "live": Q(Exists(held.filter(Registration.PUBLISHED | Registration.IN_SAML))),
            "suspended": Q(Exists(held.filter(status=Registration.Status.SUSPENDED))),
            "waiting": Q(Exists(self._unsettled.filter(entity=OuterRef("pk")))),
            "failing": Q(Exists(self._failures.filter(registration__entity=OuterRef("pk")))),
            "drafts": Q(pk__in=self._drafts.exclude(entity=None).values("entity")),
        }

    @cached_property
    def tasks(self) -> list[Task]:
        """The most pressing first."""
        pressing = [*self._suspended(), *self._failing(), *self._returned()]
        changes = list(self._key_changes())
        begun = {task.url for task in changes}
        due = [task for task in self._expiring_keys() if task.url not in begun]
        return [
            *pressing,
            *changes,
            *due,
            *self._expiring_certificates(),
            *self._unsent(),
            *self._upkeep(),
        ]

    @property
    def _unsettled(self) -> QuerySet[ChangeRequest]:
        return ChangeRequest.objects.filter(ChangeRequest.OPEN) | requests_returned()

    @cached_property
    def _failures(self) -> QuerySet[StoredFinding]:
        """A supplier is told nothing about the organisation."""
        return findings_in_force(Federation.objects.all(), only_failing=True).filter(
            ~Q(code__in=_ABOUT_THE_ORGANISATION)
            | Q(registration__entity__participant__in=self.organisations)
        )

    def _suspended(self) -> Iterator[Task]:
        suspended = Registration.objects.filter(
            entity__in=self._writable, status=Registration.Status.SUSPENDED
        )
        for each in suspended.select_related("federation", "revision__entity").order_by("pk")[
            :MAX_SHOWN
        ]:
            entity = each.approved.entity
            title = gettext("%(name)s is suspended in %(federation)s")
            title %= {"name": entity, "federation": each.federation}
            url = reverse("portal:entity", args=[entity.uid])
            yield Task(title, each.reason, url, is_urgent=True)

    def _failing(self) -> Iterator[Task]:
        entities = list(self._writable.filter(self.filters["failing"]).order_by("pk")[:MAX_SHOWN])
        rows = self._failures.filter(registration__entity__in=entities).order_by("-pk")
        messages = dict(rows.values_list("registration__entity", "message"))
        for entity in entities:
            title = gettext("%(name)s is failing a check") % {"name": entity}
            url = reverse("portal:entity", args=[entity.uid])
            yield Task(title, messages.get(entity.pk, ""), url, is_urgent=True)

    def _expiring_certificates(self) -> Iterator[Task]:
        expiring = findings_in_force(Federation.objects.all()).filter(code=CERTIFICATE_EXPIRING)
        entities = self._writable.filter(pk__in=expiring.values("registration__entity"))
        for entity in entities.order_by("pk")[:MAX_SHOWN]:
            title = gettext("A SAML certificate of %(name)s expires soon") % {"name": entity}
            url = reverse("portal:entity_saml_section", args=[entity.uid, "certificates"])
            yield Task(title, gettext("Add a new one beside it."), url)

    def _returned(self) -> Iterator[Task]:
        organisations = participants_granted(self.grants, Action.ADMIN)
        own = Q(entity__in=self._writable) | Q(participant__in=organisations)
        for request in self.waiting.filter(own, status=ChangeRequest.Status.RETURNED)[:MAX_SHOWN]:
            if request.participant:
                title = gettext("Correct the application of %(name)s")
                url = reverse("portal:organisation_apply", args=[request.participant.uid])
                url = with_federation(url, request.federation)
            else:
                title = gettext("Correct the request for %(name)s")
                is_saml_only = request.proposed.saml_id and not request.proposed.identifier
                page = "portal:entity_saml" if is_saml_only else "portal:entity_edit"
                url = reverse(page, args=[request.applicant.uid])
            detail = gettext("%(federation)s has returned it: %(comment)s")
            detail %= {"federation": request.federation, "comment": request.comment}
            yield Task(title % {"name": request.applicant}, detail, url, is_urgent=True)

    def _key_changes(self) -> Iterator[Task]:
        recent = Registration.objects.filter(
            GreaterThan(Length("revision__fingerprints"), _LENGTH_OF_ONE_FINGERPRINT),
            entity__in=self._writable,
            status__in=Registration.ADMITTED,
            revision__number__gt=1,
            updated_at__gte=timezone.now() - KEY_CHANGE_MEMORY,
        )
        newest = recent.select_related("entity").order_by("-updated_at")[: 3 * MAX_SHOWN]
        entities = list(dict.fromkeys(each.entity for each in newest if each.entity))
        for entity, change in key_changes_of(standings_of(entities)).items():
            if detail := next_key_step(change):
                title = gettext("Go on with the key change of %(name)s") % {"name": entity}
                url = reverse("portal:entity_keys", args=[entity.uid])
                yield Task(title, detail, url, is_urgent=change.has_switched_early)

    def _expiring_keys(self) -> Iterator[Task]:
        findings = findings_in_force(Federation.objects.all()).filter(
            code="key_expiring", registration__entity__in=self._writable
        )
        columns = ("registration__entity__uid", "registration__entity__name", "message")
        for uid, name, message in findings.values_list(*columns).distinct()[:MAX_SHOWN]:
            title = gettext("Change the key of %(name)s") % {"name": name}
            yield Task(title, message, reverse("portal:entity_keys", args=[uid]))

    def _unsent(self) -> Iterator[Task]:
        drafts = self._drafts.select_related("entity", "participant")
        drafts = drafts.defer("configuration").order_by("-saved_at")
        # A new entity's draft is listed nowhere else.
        for draft in [*drafts.filter(entity=None), *drafts.exclude(entity=None)[:MAX_SHOWN]]:
            title = gettext("Finish the draft of %(name)s") % {"name": draft}
            detail = gettext("Saved on %(day)s, and not sent yet.")
            day = date_format(timezone.localdate(draft.saved_at), "j M Y")
            yield Task(title, detail % {"day": day}, draft.get_absolute_url())

    def _upkeep(self) -> Iterator[Task]:
        for organisation in self.organisations:
            if self.grants.allow(Action.WRITE, organisation):
                may_apply = self.grants.allow(Action.ADMIN, organisation)
                for page, title, detail in _chores(organisation, may_apply=may_apply):
                    url = reverse(f"portal:organisation_{page}", args=[organisation.uid])
                    yield Task(title % {"name": organisation}, detail, url)


def _chores(organisation: Participant, *, may_apply: bool) -> Iterator[tuple[str, str, str]]:
    """The page, title and reason of each."""
    known = vars(organisation)
    if may_apply and not (known["is_member"] or known["has_applied"]):
        reason = gettext("It is not a member of any federation.")
        yield "apply", gettext("Apply for %(name)s to join"), reason
    if not (known["has_technical"] and known["has_security"]):
        reason = gettext("The federation needs a technical and a security contact.")
        yield "contacts", gettext("Add contacts for %(name)s"), reason
    if not known["has_domain"]:
        reason = gettext("This shows reviewers that your entities' hosts are yours.")
        yield "domains", gettext("Prove a domain of %(name)s"), reason
    if organisation.confirmation_due_at <= timezone.now() + CONFIRMATION_NOTICE:
        day = date_format(timezone.localdate(organisation.confirmation_due_at), "j M Y")
        reason = gettext("The yearly confirmation is due by %(day)s.") % {"day": day}
        yield "confirm", gettext("Confirm the details of %(name)s"), reason
