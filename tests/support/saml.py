"""Descriptors, keys and signed feeds for tests, and short ways to read what is published."""

import subprocess
from datetime import UTC, datetime, timedelta
from functools import cached_property
from urllib.parse import quote, urlsplit

import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.test import Client
from lxml import etree

from entities.saml.names import NAMESPACES, instant_text
from entities.submissions import Submission
from federations.models import Federation
from federations.saml.tasks import grants_continue, saml_upkeep
from federations.services.admission import entity_register
from tenants.doors.certificates import certificate_load
from tenants.doors.private_keys import PrivateKey
from tests.support import needs
from tests.support.records import get, system

SP_ID = "https://sp.example/shibboleth"
IDP_ID = "https://idp.example/idp"
MD = NAMESPACES["md"]
DECLARED = " ".join(f'xmlns:{name}="{uri}"' for name, uri in NAMESPACES.items() if name != "xml")
POST = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
ACS = f'<md:AssertionConsumerService Binding="{POST}" Location="https://sp.example/acs" index="0"/>'
SECURITY = (
    '<md:ContactPerson contactType="other" '
    'remd:contactType="http://refeds.org/metadata/contactType/security">'
    "<md:GivenName>CERT</md:GivenName><md:EmailAddress>mailto:cert@example.org</md:EmailAddress>"
    "</md:ContactPerson>"
)


class Key:
    def __init__(self, bits=2048):
        self.bits = bits

    @cached_property
    def rsa(self):
        return rsa.generate_private_key(65537, self.bits)

    @cached_property
    def pem(self):
        form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
        return self.rsa.private_bytes(*form, serialization.NoEncryption()).decode()

    @cached_property
    def private(self):
        return PrivateKey.from_pem(self.pem)

    @cached_property
    def certificate(self):
        return self.certificate_for(3650)

    def certificate_for(self, days):
        name, now = x509.Name.from_rfc4514_string("CN=test"), datetime.now(UTC)
        dates = datetime(2010, 1, 1, tzinfo=UTC), now + timedelta(days)
        builder = x509.CertificateBuilder(name, name, self.rsa.public_key(), 1, *dates)
        signed = builder.sign(self.rsa, hashes.SHA256())
        return certificate_load(signed.public_bytes(serialization.Encoding.DER))

    def signature(self, data):
        return self.private.signature(data)


SIGNING_KEY, MEMBER_KEY, UPSTREAM_KEY, OTHER_KEY = Key(), Key(), Key(), Key()


def attributes(name, *values):
    listed = "".join(f"<saml:AttributeValue>{each}</saml:AttributeValue>" for each in values)
    uri = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
    attribute = f'<saml:Attribute Name="{name}" NameFormat="{uri}">{listed}</saml:Attribute>'
    return f"<mdattr:EntityAttributes>{attribute}</mdattr:EntityAttributes>"


def registered_by(authority, instant="2015-03-04T05:06:07Z"):
    return (
        f'<mdrpi:RegistrationInfo registrationAuthority="{authority}" '
        f'registrationInstant="{instant}"/>'
    )


def sp(entity_id=SP_ID, **parts):
    """A descriptor that passes every check."""
    return _descriptor(entity_id, "SPSSODescriptor", ACS, **parts)


def idp(entity_id=IDP_ID, scope="example.org", regexp="false", **parts):
    endpoint = f'<md:SingleSignOnService Binding="{POST}" Location="https://idp.example/sso"/>'
    scoped = f'<shibmd:Scope regexp="{regexp}">{scope}</shibmd:Scope>'
    return _descriptor(entity_id, "IDPSSODescriptor", endpoint, in_role=scoped, **parts)


def _descriptor(
    entity_id,
    role,
    endpoint,
    *,
    name="Library",
    organisation="Alderwick",
    extensions="",
    in_role="",
    contacts="",
    certificate=None,
):
    return f"""<md:EntityDescriptor {DECLARED} entityID="{entity_id}">
  {extensions and f"<md:Extensions>{extensions}</md:Extensions>"}
  <md:{role} protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <md:Extensions>{in_role}<mdui:UIInfo>
      <mdui:DisplayName xml:lang="en">{name}</mdui:DisplayName>
      <mdui:Description xml:lang="en">Books</mdui:Description>
      <mdui:InformationURL xml:lang="en">https://example.org/about</mdui:InformationURL>
      <mdui:Logo width="16" height="16">https://example.org/logo.png</mdui:Logo>
    </mdui:UIInfo></md:Extensions>
    <md:KeyDescriptor><ds:KeyInfo><ds:X509Data><ds:X509Certificate>{(certificate or MEMBER_KEY.certificate).base64}</ds:X509Certificate></ds:X509Data></ds:KeyInfo></md:KeyDescriptor>
    {endpoint}
  </md:{role}>
  <md:Organization>
    <md:OrganizationName xml:lang="en">{organisation}</md:OrganizationName>
    <md:OrganizationDisplayName xml:lang="en">{organisation}</md:OrganizationDisplayName>
    <md:OrganizationURL xml:lang="en">https://example.org/</md:OrganizationURL>
  </md:Organization>
  <md:ContactPerson contactType="technical">
    <md:EmailAddress>mailto:it@example.org</md:EmailAddress>
  </md:ContactPerson>{contacts}
</md:EntityDescriptor>"""  # noqa: E501


def group(*children, attributes=""):
    inside = "".join(children)
    return f"<md:EntitiesDescriptor {DECLARED} {attributes}>{inside}</md:EntitiesDescriptor>"


def signed_feed(*children, key=UPSTREAM_KEY, days=10, age_hours=0, uri="#feed", weak=False):
    """As another federation's software would sign it: by xmlsec, and not by our own code."""
    now, names = datetime.now(UTC), xmlsec.constants
    created = instant_text((now - timedelta(hours=age_hours)).replace(microsecond=0))
    info = f'<mdrpi:PublicationInfo publisher="urn:upstream" creationInstant="{created}"/>'
    valid = f'validUntil="{instant_text(now + timedelta(days))}"' if days else ""
    text = group(
        f"<md:Extensions>{info}</md:Extensions>", *children, attributes=f'ID="feed" {valid}'
    )
    root = etree.fromstring(text)
    method = names.TransformRsaSha1 if weak else names.TransformRsaSha256
    signature = xmlsec.template.create(root, names.TransformExclC14N, method, ns="ds")
    root.insert(0, signature)
    reference = xmlsec.template.add_reference(signature, names.TransformSha256, uri=uri)
    for transform in (names.TransformEnveloped, names.TransformExclC14N):
        xmlsec.template.add_transform(reference, transform)
    xmlsec.template.add_x509_data(xmlsec.template.ensure_key_info(signature))
    xmlsec.tree.add_ids(root, ["ID"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(key.pem, names.KeyDataFormatPem)
    context.key.load_cert_from_memory(key.certificate.pem, names.KeyDataFormatCertPem)
    context.sign(signature)
    return etree.tostring(root)


def saml_register(federation, descriptor=None, actor=None, **values):
    """Register one descriptor as an operator, and return its registration."""
    sent = Submission(descriptor=descriptor or sp(), **values)
    entity = entity_register(actor=actor or system(), federation=federation, submission=sent)
    return entity.registrations.get(federation=federation)


def worker_run():
    """Do what is due, as the sweeps would have a worker do."""
    for federation in Federation.objects.all():
        grants_continue.run(federation.pk)
    for _ in range(3):
        saml_upkeep.run()


def query(federation, entity_id=SP_ID, **headers):
    url = urlsplit(federation.endpoint(f"/saml/mdq/entities/{quote(entity_id, safe='')}"))
    return Client(headers={"host": url.netloc}).get(url.path, headers=headers)


def answer(federation, entity_id=SP_ID):
    """The tree that MDQ serves."""
    response = query(federation, entity_id)
    assert response.status_code == 200, response.content
    return etree.fromstring(response.content)


def feed_bytes(federation, kind="metadata"):
    worker_run()
    response = get(federation, f"/saml/{kind}.xml")
    assert response.status_code == 200, response.getvalue()
    return response.getvalue()


def listed(federation, kind="metadata"):
    """The entityIDs in the feed, once a worker has run."""
    root = etree.fromstring(feed_bytes(federation, kind))
    return [each.get("entityID") for each in root.iter(f"{{{MD}}}EntityDescriptor")]


def select(node, path):
    return node.xpath(path, namespaces=NAMESPACES)


def labels(federation, entity_id=SP_ID):
    return select(answer(federation, entity_id), "//saml:AttributeValue/text()")


def certificate_served(federation, name="signing"):
    return get(federation, f"/saml/{name}.crt").content.decode()


def xmlsec1_accepts(folder, document, certificate_pem):
    (folder / "signed.xml").write_bytes(document)
    (folder / "pinned.pem").write_text(certificate_pem)
    root = etree.QName(etree.fromstring(document)).localname
    options = ["--enabled-key-data", "rsa", "--pubkey-cert-pem", "pinned.pem"]
    command = [needs.program("xmlsec1"), "--verify", *options, "--id-attr:ID", f"{MD}:{root}"]
    return subprocess.run([*command, "signed.xml"], cwd=folder, capture_output=True).returncode == 0


def samples():
    return sorted(needs.shared_data("saml").glob("*.xml"))


def as_documented(entity):
    """The canonical form, less what the manual says that publishing changes."""
    entity = etree.fromstring(etree.tostring(entity, with_tail=False))
    for name in ("ID", "validUntil", "cacheDuration", f"{{{NAMESPACES['xml']}}}base"):
        entity.attrib.pop(name, None)
    removed = "ds:Signature | md:RoleDescriptor | md:Extensions/mdrpi:RegistrationInfo"
    for node in select(entity, f"{removed} | .//mdrpi:PublicationInfo"):
        node.tag = "removed"
    etree.strip_elements(entity, "removed", with_tail=False)
    for node in select(entity, "md:Extensions[not(*)]"):
        node.tag = "removed"
    etree.strip_elements(entity, "removed", with_tail=False)
    return etree.tostring(entity, method="c14n", exclusive=True, with_comments=False)


def types_resolved(entity):
    """The namespace of each xsi:type, which the canonical form does not show."""
    typed = select(entity, ".//*[@xsi:type][not(ancestor-or-self::md:RoleDescriptor)]")
    prefixes = [(each, select(each, "string(@xsi:type)").rpartition(":")[0]) for each in typed]
    return [each.nsmap[prefix or None] for each, prefix in prefixes]
