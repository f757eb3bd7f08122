"""Works out, without writing, what a batch of profiles would change about organisations."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from entities.findings import Findings
from federations.models import ChangeRequest, Federation, Membership
from federations.services.admission_plan import PROVISIONAL, Result
from participants.contacts import MAX_PERSONS
from participants.domains import MAX_DOMAINS
from participants.models import Domain, Participant, ParticipantContact, Person
from tenants.access.models import Action, GroupMember
from tenants.access.resources import role_group_name
from tenants.access.rules import Grants
from tenants.doors.json_text import json_canonical
from tenants.signin.models import Invitation
from tenants.validation import MAX_NAME_LENGTH, is_line, name_plain


@dataclass(frozen=True)
class Profile:
    """Checked values that an organisation is to have, beside those that it has already."""

    name: str
    # What identifies it, if not its name alone, and the words that then tell namesakes apart.
    key: str | None = None
    distinction: str = ""
    is_first_of_its_name: bool = True
    fields: Mapping[str, str] = field(default_factory=dict)
    domains: Sequence[str] = ()
    persons: Mapping[str, Sequence[Person]] = field(default_factory=dict)
    administrators: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        """What it may be called, best first. With a key, the last is sure to be free."""
        name = name_plain(self.name)
        if self.key is None:
            return [name]
        distinct = f"{name} ({self.distinction})"
        fits = self.distinction and is_line(distinct, max_length=MAX_NAME_LENGTH)
        return [
            name,
            *([distinct] if fits else []),
            f"{name[: MAX_NAME_LENGTH - 11]} ({self.key[:8]})",
        ]


@dataclass
class Enrolment:
    """What is to be written for one organisation. Each part holds only what is new."""

    participant: Participant
    name: str
    is_new: bool
    findings: Findings = field(default_factory=Findings)
    fields: dict[str, str] = field(default_factory=dict)
    domains: list[str] = field(default_factory=list)
    persons: dict[str, list[Person]] = field(default_factory=dict)
    administrators: list[str] = field(default_factory=list)
    joins: bool = False
    new_key: str | None = None

    @property
    def changes(self) -> list[str]:
        rest = {
            "domains": self.domains,
            "administrator": self.administrators,
            "membership": self.joins,
            "key": self.new_key,
        }
        named = [*self.fields, *(f"{role}_contact" for role in self.persons)]
        return [] if self.is_new else named + [name for name, change in rest.items() if change]

    @property
    def result(self) -> Result:
        if self.findings.errors:
            return Result.REFUSED
        if self.is_new:
            return Result.CREATED
        return Result.UPDATED if self.changes else Result.UNCHANGED


class EnrolmentPlanner:
    """Reads all that a batch touches in a fixed number of queries, then decides one by one."""

    def __init__(
        self, grants: Grants, federation: Federation | None, profiles: Sequence[Profile]
    ) -> None:
        self.grants, self.federation = grants, federation
        names = [name for profile in profiles for name in (profile.name, *profile.names)]
        keys = [profile.key for profile in profiles if profile.key]
        known = [
            *Participant.objects.filter(name__in=names),
            *Participant.objects.filter(import_key__in=keys),
        ]
        self.by_name = {each.name: each for each in known}
        self.by_key = {each.import_key: each for each in known if each.import_key}

        self.domains = set(
            Domain.objects.filter(participant__in=known).values_list("participant", "name")
        )
        self.domain_counts = Counter(key for key, _ in self.domains)
        self.persons: defaultdict[tuple[int, str], list[Person]] = defaultdict(list)
        for contact in ParticipantContact.objects.filter(participant__in=known):
            self.persons[contact.participant_id, contact.role].append(contact.person)
        memberships = Membership.objects.filter(federation=federation, participant__in=known)
        self.with_membership = set(memberships.values_list("participant", flat=True))
        if federation and federation.four_eyes:
            asking = federation.change_requests.filter(ChangeRequest.OPEN, participant__in=known)
            self.with_membership |= set(asking.values_list("participant", flat=True))

        # Whoever was ever invited is not invited again, so that a second import mails nobody.
        groups = [role_group_name(Action.ADMIN, each) for each in known]
        invitations = Invitation.objects.filter(group_name__in=groups)
        members = GroupMember.objects.filter(group__name__in=groups)
        self.administrators = {
            *invitations.values_list("group_name", "email"),
            *members.values_list("group__name", "subject__account__email"),
        }

    def plan(self, profile: Profile) -> Enrolment:
        known = self._known(profile)
        participant = known or Participant(import_key=profile.key)
        enrolment = Enrolment(participant, participant.name, is_new=known is None)
        enrolment.new_key = profile.key if profile.key != participant.import_key else None
        if participant.is_provisional:
            enrolment.findings.error("name", "provisional", PROVISIONAL)
        if name_plain(participant.name) not in profile.names:
            self._name_choose(profile, enrolment)
        enrolment.fields |= {
            name: value
            for name, value in profile.fields.items()
            if value != getattr(participant, name).strip()
        }
        enrolment.joins = bool(self.federation) and participant.pk not in self.with_membership
        self._domains_add(profile, enrolment)
        self._persons_add(profile, enrolment)
        self._administrators_add(profile, enrolment)
        if not enrolment.findings.errors:
            self.by_name[enrolment.name] = participant
        return enrolment

    def _known(self, profile: Profile) -> Participant | None:
        namesake = self.by_name.get(profile.name) or self.by_name.get(profile.names[0])
        if profile.key is None or profile.key in self.by_key:
            return self.by_key[profile.key] if profile.key else namesake
        if namesake is None or namesake.import_key or not profile.is_first_of_its_name:
            return None
        # One that was made without a key has none to compare. Its name alone would be a guess.
        shares_domain = any((namesake.pk, each) in self.domains for each in profile.domains)
        return namesake if shares_domain or namesake.url == profile.fields.get("url") else None

    def _name_choose(self, profile: Profile, enrolment: Enrolment) -> None:
        name = next((each for each in profile.names if each not in self.by_name), None)
        enrolment.name = enrolment.fields["name"] = name or profile.name
        if name is None:
            enrolment.findings.error("name", "name_taken", "Another organisation has this name.")
        elif name != profile.names[0]:
            message = f"An organisation without this key has this name, so this one is {name!r}."
            enrolment.findings.warn("name", "renamed", message)

    def _domains_add(self, profile: Profile, enrolment: Enrolment) -> None:
        key = enrolment.participant.pk
        enrolment.domains = [
            each for each in dict.fromkeys(profile.domains) if (key, each) not in self.domains
        ]
        if self.domain_counts[key] + len(enrolment.domains) > MAX_DOMAINS:
            message = f"An organisation has up to {MAX_DOMAINS:,} domains."
            enrolment.findings.error("domains", "too_many", message)

    def _persons_add(self, profile: Profile, enrolment: Enrolment) -> None:
        for role, persons in profile.persons.items():
            present = self.persons.get((enrolment.participant.pk, role), [])
            seen = set(map(_identity, present))
            for person in persons:
                if _identity(person) not in seen:
                    seen.add(_identity(person))
                    enrolment.persons.setdefault(role, []).append(person)
            if len(present) + len(enrolment.persons.get(role, ())) > MAX_PERSONS:
                message = f"A role has up to {MAX_PERSONS} contacts."
                enrolment.findings.error(f"{role}_contact", "too_many", message)

    def _administrators_add(self, profile: Profile, enrolment: Enrolment) -> None:
        participant = enrolment.participant
        group = role_group_name(Action.ADMIN, participant)
        enrolment.administrators = [
            each
            for each in dict.fromkeys(profile.administrators)
            if (group, each) not in self.administrators
        ]
        authority = self.grants.tenant if enrolment.is_new else participant
        if enrolment.administrators and not self.grants.allow(Action.ADMIN, authority):
            message = "Only an administrator of the tenant or of the organisation can invite one."
            enrolment.findings.error("administrator", "forbidden", message)


def _identity(person: Person) -> str:
    """A contact is known by the address, so that a name added in the admin makes no second one."""
    email = person.get("email")
    return email.lower() if isinstance(email, str) and email else json_canonical(person)
