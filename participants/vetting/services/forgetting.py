"""The right to be forgotten. The id, the NameID and the institution stay."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext

from participants.vetting.authority import Authority, Caller, authority_require
from participants.vetting.formats import BLANKED, BLANKED_ADDRESS, BLANKED_PHONE_NUMBER
from participants.vetting.models import Identity, Letter, SecondFactor
from participants.vetting.services.base import identity_locked, vetting_audit
from participants.vetting.services.erasing import traces_erase
from participants.vetting.traces import Traces
from tenants.access.actors import Actor
from tenants.access.models import PrivilegeGrant, Subject
from tenants.access.services.guards import access_locked
from tenants.access.services.subjects import subject_delete
from tenants.signin.models import HandOver
from tenants.signin.selectors import account_is_in_use, subjects_everywhere
from tenants.validation import CONFLICT

Held = list[tuple[str, str]]


def identity_forget(*, caller: Caller, identity: Identity) -> Held:
    """Returns what was held about them, as names and values. A repeat finds nothing."""
    authority_require(caller, Authority.FORGETTING)
    with access_locked(), identity_locked(identity, forgotten_too=True) as current:
        if current.forgotten_at:
            return []
        _roleless_check(current)
        subjects = _subjects_of(current)
        held, traces = _held_about(current, subjects), _traces_of(current, subjects)
        vetting_audit(caller, "forgotten", current)
        _identity_blank(current)
        for subject in subjects:
            _subject_remove(caller.actor, subject)
        traces_erase(caller.actor, traces, current.institution)
    return held


@transaction.atomic
def person_deprovision(*, caller: Caller, name_id: str, dry_run: bool = False) -> Held:
    """Forget the NameID at every institution that has it, or at none."""
    authority_require(caller, Authority.FORGETTING)
    identities = Identity.objects.filter(name_id=name_id).order_by("pk")
    held = [pair for each in identities for pair in identity_forget(caller=caller, identity=each)]
    # The real thing, undone, so that a dry run meets every refusal.
    transaction.set_rollback(dry_run)
    return held


def _roleless_check(locked: Identity) -> None:
    steps = []
    if locked.is_sraa:
        steps.append(gettext("This person is an SRAA. Retract that on the command line first."))
    for listing in locked.listings.select_related("ra_institution").order_by("pk"):
        message = gettext("This person is an %(role)s at %(institution)s. Retract that role first.")
        steps.append(
            message % {"role": listing.role.upper(), "institution": listing.ra_institution}
        )
    if steps:
        raise ValidationError([ValidationError(step, code=CONFLICT) for step in steps])


def _subjects_of(locked: Identity) -> list[Subject]:
    """The one that is linked to the identity, and any at its address that is nobody else's."""
    at_address = Q(name__iexact=locked.email) | Q(account__email__iexact=locked.email)
    unlinked = list(Subject.objects.filter(at_address, identity=None))
    for subject in unlinked:
        # The address is only an application's word, which must not take anyone's rights away.
        if subject.memberships.exists() or PrivilegeGrant.objects.filter(subject=subject).exists():
            message = gettext(
                "Someone signs in to the portal with this person's address, and has rights there. "
                "Take them out of their groups first, or correct the address."
            )
            raise ValidationError(message, code=CONFLICT)
    return [locked.subject, *unlinked] if locked.subject else unlinked


def _held_about(locked: Identity, subjects: list[Subject]) -> Held:
    held = [
        ("id", locked.external_id),
        ("name_id", locked.name_id),
        ("institution", locked.institution.name),
        ("common_name", locked.common_name),
        ("email", locked.email),
        ("preferred_locale", locked.preferred_locale),
        *(("login", subject.name) for subject in subjects),
    ]
    for factor in locked.factors.exclude(status=SecondFactor.Status.FORGOTTEN).order_by("pk"):
        held.append(("second_factor", f"{factor.type} {factor.identifier} ({factor.status})"))
        if factor.document_number:
            held.append(("document_number", factor.document_number))
    return held


def _traces_of(locked: Identity, subjects: list[Subject]) -> Traces:
    factors = list(locked.factors.exclude(status=SecondFactor.Status.FORGOTTEN))
    addresses = {locked.email, *(subject.email for subject in subjects if subject.email)}
    # What another person signs in with is theirs, whatever an application has said.
    others = Subject.objects.exclude(pk__in=[subject.pk for subject in subjects])
    return Traces(
        addresses=frozenset(
            each for each in addresses if not others.filter(account__email__iexact=each).exists()
        ),
        phone_numbers=frozenset(each.identifier for each in factors if each.type == "sms"),
        words=frozenset(
            [locked.common_name]
            + [subject.display_name for subject in subjects]
            + [subject.name for subject in subjects]
            + [factor.document_number for factor in factors]
        ),
    )


def _identity_blank(locked: Identity) -> None:
    Letter.objects.filter(factor__identity=locked).delete()
    locked.factors.update(
        status=SecondFactor.Status.FORGOTTEN,
        identifier=BLANKED,
        authenticator=None,
        nonce_sha256="",
        registration_code="",
        document_number=BLANKED,
    )
    locked.factors.filter(type="sms").update(identifier=BLANKED_PHONE_NUMBER)
    locked.common_name, locked.email = BLANKED, BLANKED_ADDRESS
    locked.subject, locked.forgotten_at = None, timezone.now()
    locked.save()


def _subject_remove(actor: Actor, subject: Subject) -> None:
    """With its memberships and tokens, and with its account if no other tenant has that."""
    try:
        # Authority to forget is not authority over the tenant's subjects at large.
        subject_delete(actor=Actor.system(actor.tenant, actor.route), subject=subject)
    except ValidationError as error:
        if getattr(error, "code", None) != "last_admin":
            raise
        message = gettext("This is the tenant's last administrator. Appoint another first.")
        raise ValidationError(message, code=CONFLICT) from None
    account = subject.account
    if account is None:
        return
    HandOver.objects.filter(account=account).delete()
    # A tenant can name any address, which gives it no say over the account there.
    is_strangers = not subject.is_confirmed and account_is_in_use(account)
    if is_strangers or subjects_everywhere(account):
        return
    if account.is_operator:
        message = gettext("This person is a deployment operator. Have them dismissed first.")
        raise ValidationError(message, code=CONFLICT)
    account.delete()
