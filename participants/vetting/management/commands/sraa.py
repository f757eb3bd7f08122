from typing import Any

from allauth.mfa.models import Authenticator
from django.core.management.base import CommandError, CommandParser

from participants.vetting.authenticators import authenticator_name, authenticators_of
from participants.vetting.authority import Caller
from participants.vetting.formats import canonical_name
from participants.vetting.models import Identity, SecondFactor
from participants.vetting.services.appointing import sraa_appoint, sraa_retract
from tenants.access.actors import Actor
from tenants.access.models import Account
from tenants.commands import TenantCommand
from tenants.validation import blaming, mail_address_read


class Command(TenantCommand):
    help = "Makes a super registration authority with a vetted factor, and prints its identity id."
    options_by_field = {
        "name": "--institution",
        "name_id": "NAME_ID",
        "email": "--email",
        "common_name": "--name",
        "identifier": "--yubikey",
    }

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name_id", metavar="NAME_ID")
        parser.add_argument("--institution", required=True, metavar="NAME")
        parser.add_argument("--email", metavar="ADDRESS")
        parser.add_argument("--name", default="", help="of a new person; default: the address")
        choice = parser.add_mutually_exclusive_group(required=True)
        choice.add_argument("--yubikey", metavar="ID", help="for use in an RA application")
        choice.add_argument(
            "--passkey", action="store_true", help="that of the account at ADDRESS, for the desk"
        )
        choice.add_argument("--retract", action="store_true", help="take the role away")
        parser.add_argument("--which", type=int, metavar="N", help="one of several passkeys")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        if options["which"] is not None and not options["passkey"]:
            raise CommandError("--which goes with --passkey.")
        act = self.retract if options["retract"] else self.appoint
        self.stdout.write(act(Caller(actor), options).external_id)

    def appoint(self, caller: Caller, options: dict[str, Any]) -> Identity:
        if options["email"] is None:
            raise CommandError("Give the person's address with --email.")
        passkey = _passkey_at(options["email"], options["which"]) if options["passkey"] else None
        identity = sraa_appoint(
            caller=caller,
            name_id=options["name_id"],
            institution_name=options["institution"],
            email=options["email"],
            common_name=options["name"],
            proof=passkey or options["yubikey"],
        )
        if passkey:
            self.progress(f"Vetted: {_described(passkey)}.")
        return identity

    def retract(self, caller: Caller, options: dict[str, Any]) -> Identity:
        institution, name_id = canonical_name(options["institution"]), options["name_id"]
        identity = Identity.objects.filter(institution__name=institution, name_id=name_id).first()
        if identity is None:
            raise CommandError(f"There is no NameID {name_id!r} at {institution!r}.")
        if identity.is_sraa:
            sraa_retract(caller=caller, identity=identity)
        else:
            self.progress("This person is not an SRAA.")
        return identity


def _passkey_at(email: str, number: int | None) -> Authenticator:
    with blaming("email"):
        account = Account.objects.filter(email=mail_address_read(email)).first()
    if account is None:
        raise CommandError(
            f"There is no account at {email}. Run `login {email}`, and add a passkey with its link."
        )
    usable = authenticators_of(account.pk)
    passkeys = dict(enumerate((each for each in usable if each.type == "webauthn"), start=1))
    if not passkeys:
        raise CommandError(
            f"{email} has no passkey for this tenant's host. Add one on the account page."
        )
    if number in passkeys:
        return passkeys[number]
    vetted = SecondFactor.objects.filter(status=SecondFactor.Status.VETTED)
    known = [each for each in passkeys.values() if vetted.filter(authenticator=each).exists()]
    if number is None and (known or len(passkeys) == 1):
        return known[0] if known else passkeys[1]
    choices = "".join(f"\n  {key}  {_described(each)}" for key, each in passkeys.items())
    raise CommandError(f"Say which passkey of {email} to take, with --which N:{choices}")


def _described(passkey: Authenticator) -> str:
    return f"{authenticator_name(passkey)!r}, added on {passkey.created_at:%Y-%m-%d at %H:%M}"
