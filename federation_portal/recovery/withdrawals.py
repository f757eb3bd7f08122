"""Every kind of withdrawal, by its action in the audit log, and what a restore does about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from federation_portal.recovery.events import Event
from federation_portal.recovery.replays import access, federations, registrations, vetting
from federation_portal.recovery.replays.base import Replay, Replayer
from federations.policies.services import FEDERATION_RULES_CHANGED, REGISTRATION_RULES_CHANGED
from federations.selectors.memberships import MERGED
from federations.services.status import SUSPENSION_UPHELD

Matter = tuple[str, ...]


@dataclass(frozen=True)
class Withdrawal:
    replay: Replay
    # The action that deliberately undoes it. If that came later, it is not replayed.
    undone_by: str = ""
    undoing_counts: Callable[[Replayer, Event, Event], bool] = lambda *_: True
    # What both are about, besides the tenant.
    about: Callable[[Event], Matter] = lambda event: (event.target, event.within)
    # One call of its service takes many, which succeed or fail together.
    is_bulk: bool = False
    # What to do until it can be replayed, if it needs a signature.
    meanwhile: Callable[[Replayer, Event], None] = lambda *_: None

    def matter_of(self, event: Event) -> Matter:
        return (self.undone_by, event.tenant, *self.about(event))

    def steps(self, events: Sequence[Event]) -> list[Sequence[Event]]:
        return [events] if self.is_bulk and events else [[each] for each in events]


def _and_detail(name: str) -> Callable[[Event], Matter]:
    return lambda event: (event.target, event.within, event.details[name])


_SUSPENSION = Withdrawal(
    registrations.suspensions_replay,
    "registration.reinstated",
    registrations.return_counts,
    is_bulk=True,
)
# Each bar of a key is a new record, so its fingerprint is what counts.
_BAR = Withdrawal(federations.bar_replay, "key.unbarred", about=lambda e: (e.target_label,))

REPLAYED = {
    "registration.suspended": _SUSPENSION,
    SUSPENSION_UPHELD: _SUSPENSION,
    "registration.revoked": Withdrawal(
        registrations.revocations_replay,
        "registration.readmitted",
        registrations.return_counts,
        is_bulk=True,
    ),
    "registration.key_removed": Withdrawal(
        registrations.key_removal_replay, "registration.key_added", about=_and_detail("fingerprint")
    ),
    "registration.unexported": Withdrawal(
        registrations.unexports_replay, "registration.exported", is_bulk=True
    ),
    "entity.deleted": Withdrawal(registrations.deletions_replay, is_bulk=True),
    "entity.hosting_stopped": Withdrawal(registrations.hosting_stop_replay),
    "mark.revoked": Withdrawal(registrations.mark_revocation_replay),
    "category.withdrawn": Withdrawal(registrations.grant_withdrawal_replay),
    "key.barred": _BAR,
    "key.bar_upheld": _BAR,
    "membership.ended": Withdrawal(federations.membership_end_replay),
    "participant.deleted": Withdrawal(federations.participant_deletion_replay),
    "participant.domain_proof_withdrawn": Withdrawal(federations.domain_doubt_replay),
    "participant.domain_removed": Withdrawal(federations.domain_removal_replay),
    "federation.deleted": Withdrawal(federations.deletion_replay),
    "federation.key_compromised": Withdrawal(
        federations.compromise_replay, meanwhile=federations.documents_expire
    ),
    "federation.key_retired": Withdrawal(federations.retirement_replay),
    "federation.certificate_retired": Withdrawal(federations.certificate_retirement_replay),
    "superior.removed": Withdrawal(federations.superior_removal_replay),
    "upstream.removed": Withdrawal(federations.upstream_removal_replay),
    "waiver.deleted": Withdrawal(federations.waiver_deletion_replay),
    "tenant.disabled": Withdrawal(access.tenant_disabling_replay, "tenant.enabled"),
    "tenant.deleted": Withdrawal(access.tenant_deletion_replay),
    "job.cancelled": Withdrawal(access.job_cancellation_replay, "job.resumed"),
    "token.revoked": Withdrawal(access.token_revocation_replay),
    "invitation.revoked": Withdrawal(access.invitation_revocation_replay),
    "member.removed": Withdrawal(access.member_removal_replay, "member.added"),
    "permission.revoked": Withdrawal(
        access.permission_revocation_replay, "permission.granted", about=_and_detail("may")
    ),
    "privilege.revoked": Withdrawal(
        access.privilege_revocation_replay, "privilege.granted", about=_and_detail("privilege")
    ),
    "group.disabled": Withdrawal(access.node_disabling_replay, "group.enabled"),
    "folder.disabled": Withdrawal(access.node_disabling_replay, "folder.enabled"),
    "group.deleted": Withdrawal(access.node_deletion_replay),
    "folder.deleted": Withdrawal(access.node_deletion_replay),
    "subject.disabled": Withdrawal(access.subject_disabling_replay, "subject.enabled"),
    "subject.deleted": Withdrawal(access.subject_deletion_replay),
    "deployment.operator.dismissed": Withdrawal(
        access.dismissal_replay, "deployment.operator.appointed"
    ),
    "password.changed": Withdrawal(access.password_change_replay),
    "password.reset": Withdrawal(access.password_change_replay),
    "factor.removed": Withdrawal(access.factor_removal_replay),
    "factor.codes_replaced": Withdrawal(access.codes_replacement_replay),
    "factors.reset": Withdrawal(access.factors_reset_replay),
    "provider.disabled": Withdrawal(access.provider_disabling_replay),
    "provider.replaced": Withdrawal(access.provider_replacement_replay),
    "provider.linked": Withdrawal(access.provider_relinking_replay),
    "provider.unlinked": Withdrawal(access.provider_unlinking_replay),
    "vetting.revoked": Withdrawal(vetting.factor_revocation_replay),
    "vetting.revoked_by_ra": Withdrawal(vetting.factor_revocation_replay),
    "vetting.retracted_as_ra": Withdrawal(vetting.retraction_replay),
    "vetting.retracted_as_sraa": Withdrawal(vetting.sraa_retraction_replay),
    "vetting.forgotten": Withdrawal(vetting.forgetting_replay),
}
UNDOES = {each.undone_by: each for each in REPLAYED.values() if each.undone_by}

_REDO = "This may have narrowed trust, and the backup lacks it. Make the change again."
_UNFINISHED = "Whatever this job had not reached is not withdrawn."
_KEY_LOST = "The backup lacks this key, which others may have pinned."

# These may take something away too, but the journal cannot say what to put in its place.
LISTED = {
    FEDERATION_RULES_CHANGED: _REDO,
    REGISTRATION_RULES_CHANGED: _REDO,
    "mark_type.changed": _REDO,
    "mark_type.deleted": _REDO,
    "upstream.saved": _REDO,
    "superior.changed": _REDO,
    "superior.keys_followed": _REDO,
    "superior.marks_set": _REDO,
    "federation.changed": _REDO,
    "federation.checks_changed": _REDO,
    "entity.transferred": _REDO,
    MERGED: _REDO,
    "tenant.changed": _REDO,
    "recipient.changed": _REDO,
    "recipient.deleted": _REDO,
    "vetting.options_changed": _REDO,
    "tenant.level_changed": _REDO,
    "vetting.disallowed": _REDO,
    "vetting.appointed_as_ra": _REDO,
    "federation.bulk_suspend_requested": _UNFINISHED,
    "federation.bulk_revoke_requested": _UNFINISHED,
    "federation.key_added": _KEY_LOST,
    "federation.key_imported": _KEY_LOST,
    "federation.certificate_added": _KEY_LOST,
}
JOURNALLED_ACTIONS = frozenset([*REPLAYED, *UNDOES, *LISTED])
