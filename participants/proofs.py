"""Proves that an organisation controls a domain, by a text that only its owner could publish."""

from dataclasses import dataclass, replace

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.text import Truncator
from django.utils.translation import gettext

from participants.announcements import change_announce
from participants.models import Domain
from participants.upkeep import participant_locked
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.deployment import outbound
from tenants.doors.dns_texts import Dns
from tenants.doors.errors import BadInput
from tenants.doors.one_host import kept_to_host
from tenants.validation import CONFLICT

METHODS = (Domain.Proof.DNS, Domain.Proof.FILE)
MAX_FILE_BYTES = 16_000
MAX_TEXTS_QUOTED = 3

_PREFIX = "federation-portal-proof="


@dataclass(frozen=True)
class Challenge:
    """The text to publish, and the two places where it counts."""

    text: str
    dns_name: str
    file_url: str


def challenge_of(domain: Domain) -> Challenge:
    """Derived from the organisation and the domain, so it proves nothing for any other."""
    pair = f"{domain.participant.uid} {domain.name}"
    code = salted_hmac("domain challenge", pair, algorithm="sha256").hexdigest()[:32]
    return Challenge(
        text=_PREFIX + code,
        dns_name=f"_federation-portal.{domain.name}",
        file_url=f"https://{domain.name}/.well-known/federation-portal-proof.txt",
    )


def domain_prove(*, actor: Actor, domain: Domain, method: str) -> Domain:
    """Look for the challenge, and record the proof. A proof that is on record stays as it is."""
    require(actor, Action.WRITE, domain.participant)
    if method not in METHODS:
        raise ValidationError({"method": gettext("A domain is proved by a DNS record or a file.")})
    if domain.verified_at:
        return domain
    evidence = _record_find(domain) if method == Domain.Proof.DNS else _file_find(domain)
    with participant_locked(actor, domain.participant) as owner:
        proof = {"verified_at": timezone.now(), "proof": method, "evidence": evidence}
        if not owner.domains.filter(pk=domain.pk).update(**proof):
            raise ValidationError(gettext("The domain has been removed."), code=CONFLICT)
        details = {"domain": domain.name, "proof": method}
        audit_record(actor=actor, action="participant.domain_proved", target=owner, **details)
        change_announce(actor, owner, "domain_proved", domain=domain.name)
        return owner.domains.get(pk=domain.pk)


def dns_door() -> Dns:
    return Dns(allow_public=outbound().policy.allow_public)


def _record_find(domain: Domain) -> str:
    challenge = challenge_of(domain)
    try:
        texts = dns_door().texts_at(challenge.dns_name)
    except BadInput as error:
        fix = gettext("Try again later, or prove the domain by a file.")
        raise _unanswered(error, fix) from None
    if challenge.text in (text.strip().strip('"') for text in texts):
        return challenge.dns_name
    if texts:
        found = gettext("The TXT records at %(place)s hold %(found)s.")
        fix = gettext("Add one that holds exactly %(text)s.")
    else:
        found = gettext("There is no TXT record at %(place)s.")
        fix = gettext(
            "Add one that holds %(text)s, and check that your DNS provider has not appended the "
            "domain a second time. A new record can take an hour to show."
        )
    words = {"place": challenge.dns_name, "found": _quoted(texts), "text": challenge.text}
    raise _unproved(found % words, fix % words)


def _file_find(domain: Domain) -> str:
    challenge = challenge_of(domain)
    door = kept_to_host(replace(outbound(), max_bytes=MAX_FILE_BYTES), domain.name)
    try:
        body = door.fetch(challenge.file_url, accept="text/plain")
    except BadInput as error:
        fix = gettext(
            "Serve the file from %(domain)s itself, to anyone and with a valid certificate, "
            "or prove the domain by a DNS record."
        )
        raise _unanswered(error, fix % {"domain": domain.name}) from None
    stripped = (line.strip() for line in body.decode("utf-8-sig", errors="replace").splitlines())
    lines = [line for line in stripped if line]
    if challenge.text in lines:
        return challenge.file_url
    found = gettext("%(place)s holds %(found)s.") if lines else gettext("%(place)s is empty.")
    fix = gettext("Put %(text)s into it, as plain text on a line of its own.")
    words = {"place": challenge.file_url, "found": _quoted(lines), "text": challenge.text}
    raise _unproved(found % words, fix % words)


def _quoted(texts: list[str]) -> str:
    """The first few, short and printable."""
    shown = [Truncator(text).chars(80) for text in texts[:MAX_TEXTS_QUOTED]]
    quoted = ", ".join(f"“{''.join(filter(str.isprintable, text))}”" for text in shown)
    return f"{quoted}, …" if len(texts) > MAX_TEXTS_QUOTED else quoted


def _unanswered(error: BadInput, fix: str) -> ValidationError:
    if error.code == "barred_address":
        fix = gettext("Ask the federation's operator to check the domain for you.")
    return _unproved(str(error), fix)


def _unproved(found: str, fix: str) -> ValidationError:
    return ValidationError([ValidationError(each, code=CONFLICT) for each in (found, fix)])
