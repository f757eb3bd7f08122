"""Enveloped signatures over a whole document, the only kind that SAML metadata has.

We write the signature ourselves, since the key may be in an HSM. xmlsec verifies it.
"""

import base64
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Protocol

import xmlsec

from tenants.doors.certificates import Certificate
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.xml_trees import Node, canonical, children_of, text_of

DS = "http://www.w3.org/2000/09/xmldsig#"

_ALGORITHMS = xmlsec.constants
_ENVELOPED, _EXCLUSIVE = _ALGORITHMS.TransformEnveloped, _ALGORITHMS.TransformExclC14N
_CANONICAL = (_EXCLUSIVE, _ALGORITHMS.TransformExclC14NWithComments)
_DIGESTS = (_ALGORITHMS.TransformSha256, _ALGORITHMS.TransformSha384, _ALGORITHMS.TransformSha512)
_SIGNATURES = (
    _ALGORITHMS.TransformRsaSha256,
    _ALGORITHMS.TransformRsaSha384,
    _ALGORITHMS.TransformRsaSha512,
    _ALGORITHMS.TransformEcdsaSha256,
    _ALGORITHMS.TransformEcdsaSha384,
    _ALGORITHMS.TransformEcdsaSha512,
)
# SignedInfo is signed as it stands, and its canonical form may have comments or namespaces.
_SIGNED_INFO_FORMS = (*_CANONICAL, _ALGORITHMS.TransformInclC14N)
_ALLOWED = {
    "CanonicalizationMethod": _SIGNED_INFO_FORMS,
    "SignatureMethod": _SIGNATURES,
    "DigestMethod": _DIGESTS,
    "Transform": (_ENVELOPED, *_CANONICAL),
}


class XmlSigner(Protocol):
    @property
    def certificate(self) -> Certificate: ...

    def signature(self, data: bytes) -> bytes:
        """RSASSA-PKCS1-v1_5 with SHA-256."""


def signature_make(signer: XmlSigner, *, root_id: str, digest: bytes) -> bytes:
    """The element for a root whose exclusive canonical form has this SHA-256 digest."""
    # Written in its canonical form, which is what gets signed.
    signed_info = (
        f'<ds:SignedInfo xmlns:ds="{DS}">'
        + _algorithm("CanonicalizationMethod", _EXCLUSIVE.href)
        + _algorithm("SignatureMethod", _SIGNATURES[0].href)
        + f'<ds:Reference URI="#{root_id}"><ds:Transforms>'
        + _algorithm("Transform", _ENVELOPED.href)
        + _algorithm("Transform", _EXCLUSIVE.href)
        + "</ds:Transforms>"
        + _algorithm("DigestMethod", _DIGESTS[0].href)
        + f"<ds:DigestValue>{base64.b64encode(digest).decode()}</ds:DigestValue>"
        "</ds:Reference></ds:SignedInfo>"
    )
    value = base64.b64encode(signer.signature(signed_info.encode())).decode()
    return (
        f'<ds:Signature xmlns:ds="{DS}">{signed_info}<ds:SignatureValue>{value}</ds:SignatureValue>'
        f"<ds:KeyInfo><ds:X509Data><ds:X509Certificate>{signer.certificate.base64}"
        "</ds:X509Certificate></ds:X509Data></ds:KeyInfo></ds:Signature>"
    ).encode()


def signature_verify(root: Node, pinned: Sequence[Certificate]) -> Certificate:
    """Return the pinned certificate whose key signed all of `root` but the signature itself.

    A key that the document carries is never used.
    """
    signature = signature_in(root)
    for certificate in pinned:
        context = xmlsec.SignatureContext()
        context.key = _key_of(certificate.der)
        for transform in (_ENVELOPED, *_CANONICAL, *_DIGESTS):
            context.enable_reference_transform(transform)
        for transform in (*_SIGNED_INFO_FORMS, *_SIGNATURES):
            context.enable_signature_transform(transform)
        try:
            context.register_id(root, "ID")
        except xmlsec.Error:
            raise _wrapped() from None  # Another element has the root's ID.
        with suppress(xmlsec.Error):
            context.verify(signature)
            return certificate
    raise _not_verified()


def digest_verify(root: Node, digest: bytes, certificate: Certificate) -> None:
    """For a signature of our own, whose document's digest the caller has taken piece by piece."""
    signature, context = signature_in(root), xmlsec.SignatureContext()
    context.key = _key_of(certificate.der)
    signed_info, value = children_of(signature)[:2]
    stated = text_of(signed_info.find(f"{{{DS}}}Reference/{{{DS}}}DigestValue"))
    try:
        signed = base64.b64decode(text_of(value))
        context.verify_binary(canonical(signed_info), _SIGNATURES[0], signed)
    except xmlsec.Error:
        raise _not_verified() from None
    if stated != base64.b64encode(digest).decode():
        raise _not_verified()


def signature_in(root: Node) -> Node:
    """The one signature, if its form is one that we accept. It is not verified yet."""
    signatures = root.findall(f"{{{DS}}}Signature")
    if not signatures and root.find(f".//{{{DS}}}Signature") is None:
        raise BadInput(gettext("The document is not signed."), code="unsigned")
    if len(signatures) != 1 or not root.get("ID"):
        raise _wrapped()
    (signature,) = signatures
    # An Object is outside what is signed, and a Manifest in it would have xmlsec follow links.
    parts = [child.tag.removeprefix(f"{{{DS}}}") for child in children_of(signature)]
    targets = [each.get("URI") for each in signature.iter(f"{{{DS}}}Reference")]
    if parts[:2] != ["SignedInfo", "SignatureValue"] or parts[2:] not in ([], ["KeyInfo"]):
        raise _wrapped()
    if targets != [f"#{root.get('ID')}"]:
        raise _wrapped()
    for name, allowed in _ALLOWED.items():
        for node in signature.iter(f"{{{DS}}}{name}"):
            if (algorithm := node.get("Algorithm", "")) not in [each.href for each in allowed]:
                message = gettext("The signature uses %(name)r, which is weak or not allowed.")
                raise BadInput(message % {"name": algorithm[:100]}, code="weak_signature")
    return signature


def _not_verified() -> BadInput:
    message = gettext(
        "The signature does not verify. It is from a key that is not pinned, or the document "
        "was changed after signing."
    )
    return BadInput(message, code="bad_signature")


def _wrapped() -> BadInput:
    message = gettext(
        "The signature does not cover the whole document. There must be one, a child of the root, "
        "that refers to the root's ID and to nothing else."
    )
    return BadInput(message, code="wrapped_signature")


def _algorithm(name: str, uri: str | None) -> str:
    return f'<ds:{name} Algorithm="{uri}"></ds:{name}>'


@lru_cache(maxsize=64)
def _key_of(der: bytes) -> xmlsec.Key:
    return xmlsec.Key.from_memory(der, xmlsec.constants.KeyDataFormatCertDer)
