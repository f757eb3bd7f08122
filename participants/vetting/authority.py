"""The one decision: may this caller do that, for this person or institution?"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.utils.translation import gettext

from participants.vetting.models import Identity, Institution, Listing
from tenants.access.actors import Actor
from tenants.access.assurance import level_require
from tenants.access.models import Action, Level, StepupRole
from tenants.access.rules import is_allowed


@dataclass(frozen=True)
class Caller:
    actor: Actor
    # The person who acts. An application names them, and is taken on trust.
    identity: Identity | None = None
    # None on the portal's own pages and the command line, which play every application.
    role: StepupRole | None = None

    @classmethod
    def of(cls, actor: Actor) -> Self:
        """Someone who is signed in to the portal, or the command line."""
        identities = Identity.objects.select_related("institution")
        return cls(
            actor, identities.filter(subject=actor.subject).first() if actor.subject else None
        )

    @property
    def is_sraa(self) -> bool:
        return self.identity is not None and self.identity.is_sraa


class Authority(Enum):
    # To create and update identities, before anyone is known.
    APPLICATION = auto()
    # The identity itself, or an SRAA.
    SELF = auto()
    # The same, and also for oneself in the RA application.
    PREFERENCES = auto()
    SELF_ALONE = auto()
    RA = auto()
    RAA = auto()
    # To keep the allow-list and the options.
    MANAGEMENT = auto()
    FORGETTING = auto()


_ROLES = {
    Authority.APPLICATION: {StepupRole.SELF_SERVICE},
    Authority.SELF: {StepupRole.SELF_SERVICE},
    Authority.PREFERENCES: {StepupRole.SELF_SERVICE, StepupRole.RA},
    Authority.SELF_ALONE: {StepupRole.SELF_SERVICE},
    Authority.RA: {StepupRole.RA},
    Authority.RAA: {StepupRole.RA},
    Authority.MANAGEMENT: {StepupRole.MANAGEMENT},
    Authority.FORGETTING: {StepupRole.MANAGEMENT, StepupRole.LIFECYCLE},
}
_OVER_OTHERS = (Authority.RA, Authority.RAA)
_OVER_ALL = (Authority.MANAGEMENT, Authority.FORGETTING)


def authority_require(
    caller: Caller, authority: Authority, about: Identity | Institution | None = None
) -> None:
    """Checks the application's role, the allow-list, and then the person's authority.

    Without `about`, it checks what it can before the target is known.
    """
    role_require(caller.role, authority)
    if caller.role is None and caller.actor.subject is None:
        return
    if authority in _OVER_ALL:
        if caller.role is None:
            _manager_require(caller)
        return

    institution = about.institution if isinstance(about, Identity) else about
    person = caller.identity
    if not caller.is_sraa:
        _allowed_require(person.institution if person else institution)
    if authority is Authority.APPLICATION:
        if not caller.is_sraa:
            _allowed_require(institution)
        return
    if person is None:
        raise PermissionDenied(gettext("This needs an actor with an identity."))

    if authority in _OVER_OTHERS:
        scope = institutions_under(person, authority)
        if not (scope.filter(pk=institution.pk) if institution else scope).exists():
            message = gettext("This needs the authority of an %(role)s over the institution.")
            raise PermissionDenied(message % {"role": authority.name})
        if caller.role is None:
            level_require(caller.actor, Level.CODE)
    elif about is not None and about != person:
        stands_in = authority is not Authority.SELF_ALONE and caller.role != StepupRole.RA
        if not (stands_in and person.is_sraa):
            raise PermissionDenied(gettext("People do this only for themselves."))
        if caller.role is None:
            level_require(caller.actor, Level.CODE)


def role_require(role: StepupRole | None, authority: Authority) -> None:
    if role is not None and role not in _ROLES[authority]:
        message = gettext("A credential with the role %(role)s may not do this.")
        raise PermissionDenied(message % {"role": role})


def command_line_require(caller: Caller) -> None:
    if caller.role or caller.actor.subject:
        raise PermissionDenied("An SRAA is made or retracted only on the command line.")


def institutions_under(person: Identity, authority: Authority) -> QuerySet[Institution]:
    """Those over which the person has the authority of an RA, or of an RAA."""
    if person.is_sraa:
        return Institution.objects.all()
    option, listings = "use_ra", person.listings.all()
    if authority is Authority.RAA:
        option, listings = "use_raa", listings.filter(role=Listing.Role.RAA)
    listed_at = set(listings.values_list("ra_institution__name", flat=True))
    explicit = Institution.objects.filter(**{f"{option}__isnull": False}).values_list("pk", option)
    trusting = [key for key, names in explicit if listed_at.intersection(names)]
    by_default = Q(name__in=listed_at, **{f"{option}__isnull": True})
    return Institution.objects.filter(by_default | Q(pk__in=trusting))


def not_allowed(name: str) -> PermissionDenied:
    message = gettext("The institution %(name)s is not on the allow-list.")
    return PermissionDenied(message % {"name": name})


def _allowed_require(institution: Institution | None) -> None:
    if institution and not institution.is_allowed:
        raise not_allowed(institution.name)


def _manager_require(caller: Caller) -> None:
    if is_allowed(caller.actor, Action.ADMIN, caller.actor.tenant):
        return
    if not caller.is_sraa:
        raise PermissionDenied(gettext("This is for an SRAA, or an administrator of the tenant."))
    level_require(caller.actor, Level.CODE)
