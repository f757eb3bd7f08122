"""An operator's word that a domain is an organisation's, in place of a proof by its people."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from participants.domains import domain_read, domains_change
from participants.models import Domain, Participant
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.doors.jwks import secrets_refuse
from tenants.validation import blaming, description_check


@transaction.atomic
def domain_vouch(*, actor: Actor, participant: Participant, domain: str, evidence: str) -> None:
    """Add the domain if need be, and mark it as verified."""
    name = _name_read(actor, domain)
    with blaming("evidence"):
        secrets_refuse(evidence)
        description_check(evidence)
        if not evidence.strip():
            raise ValidationError(gettext("Say what shows that the domain is theirs."))
    gate_require(actor)
    domains_change(actor=actor, participant=participant, add=[name])
    proof = {"verified_at": timezone.now(), "proof": Domain.Proof.OPERATOR, "evidence": evidence}
    _proof_store(actor, participant, name, "participant.domain_vouched", proof)


@transaction.atomic
def domain_doubt(*, actor: Actor, participant: Participant, domain: str) -> None:
    """Take any proof back, as when the domain has changed hands. The claim stays."""
    name = _name_read(actor, domain)
    if not participant.domains.filter(name=name).exclude(verified_at=None).exists():
        raise ValidationError({"domain": gettext("The organisation has no such verified domain.")})
    proof = {"verified_at": None, "proof": "", "evidence": ""}
    _proof_store(actor, participant, name, "participant.domain_proof_withdrawn", proof)


def _name_read(actor: Actor, domain: str) -> str:
    # A verified domain counts in every federation, so the word of one's writer is not enough.
    require(actor, Action.WRITE, actor.tenant)
    with blaming("domain"):
        return domain_read(domain)


def _proof_store(
    actor: Actor, participant: Participant, name: str, action: str, proof: dict[str, Any]
) -> None:
    participant.domains.filter(name=name).update(**proof)
    audit_record(
        actor=actor, action=action, target=participant, reason=proof["evidence"], domain=name
    )
