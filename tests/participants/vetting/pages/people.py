"""People with browsers, and passkeys that live in this process."""

import hashlib
import json
import secrets
from dataclasses import dataclass, field

from allauth.mfa.webauthn.internal.auth import WebAuthn
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from fido2.cose import ES256
from fido2.utils import websafe_encode
from fido2.webauthn import (
    AttestationObject,
    AttestedCredentialData,
    AuthenticatorData,
    CollectedClientData,
)

from participants.vetting.authority import Caller
from participants.vetting.models import Identity
from participants.vetting.services.identities import own_identity_create
from participants.vetting.services.listings import identity_accredit
from participants.vetting.services.registering import authenticator_register
from tests.support.assurance import stepped_up
from tests.support.records import ISSUER, browser_for, person_with
from tests.support.vetting import console, sraa_at, vet

_HOST_HASH = hashlib.sha256(b"localhost").digest()


@dataclass
class Passkey:
    id: bytes = field(default_factory=lambda: secrets.token_bytes(16))
    key: object = field(default_factory=lambda: ec.generate_private_key(ec.SECP256R1()))

    def add_to(self, actor, name="Blue key", origin=ISSUER):
        public = ES256.from_cryptography_key(self.key.public_key())
        credential = AttestedCredentialData.create(bytes(16), self.id, public)
        data = AuthenticatorData.create(_HOST_HASH, 0x45, 0, credential)
        answer = self._answer(
            clientDataJSON=CollectedClientData.create("webauthn.create", b"", origin),
            attestationObject=AttestationObject.create("none", data, {}),
        )
        return WebAuthn.add(actor.subject.account, name, answer).instance

    def answer_to(self, page):
        challenge = page.context["js_data"]["request_options"]["publicKey"]["challenge"]
        client = CollectedClientData.create("webauthn.get", challenge, ISSUER)
        data = AuthenticatorData.create(_HOST_HASH, 0x05, 1)
        signature = self.key.sign(data + client.hash, ec.ECDSA(hashes.SHA256()))
        answer = self._answer(clientDataJSON=client, authenticatorData=data, signature=signature)
        return {"credential": json.dumps(answer)}

    def _answer(self, **parts):
        response = {name: websafe_encode(value) for name, value in parts.items()}
        name = websafe_encode(self.id)
        return {"id": name, "rawId": name, "type": "public-key", "response": response}


def registered_at(institution, actor, authenticator, name="Ada Lovelace"):
    identity = Caller.of(actor).identity or own_identity_create(
        caller=Caller(actor), institution=institution, common_name=name
    )
    return authenticator_register(
        caller=Caller(actor, identity), identity=identity, authenticator=authenticator
    )


def desk_at(institution, role, authenticator_of=None):
    """The browser of a new `ra`, `raa` or `sraa`, who has just used their vetted factor."""
    actor = person_with()
    authenticator = (authenticator_of or Passkey().add_to)(actor)
    factor = registered_at(institution, actor, authenticator, name=f"The {role}")
    vet(factor, by=Identity.objects.filter(is_sraa=True).first() or sraa_at(institution))
    if role == "sraa":
        Identity.objects.filter(pk=factor.identity_id).update(is_sraa=True)
    else:
        identity_accredit(
            caller=console(),
            identity=factor.identity,
            ra_institution=institution,
            role=role,
            location="Room 1",
            contact_information="Ring the bell",
        )
    browser = stepped_up(browser_for(actor), factor)
    browser.factor, browser.actor = factor, actor
    return browser


def status_of(factor):
    factor.refresh_from_db()
    return factor.status
