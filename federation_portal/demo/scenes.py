"""What the demo's members have been doing, so that there is something to review and to correct."""

from dataclasses import replace

from entities.models import Entity
from entities.openid.content import Content
from entities.selectors import latest_revision
from entities.submissions import Submission
from federation_portal.demo.catalogue import INSTITUTIONS, RELYING_PARTY, Organisation, key_set
from federation_portal.models import Demo
from federations.hosting.services import hosted_key_generate, hostings_store
from federations.models import ChangeRequest, Federation, HostedEntity
from federations.services.admission import entity_register
from federations.services.applications import applicant_file
from federations.services.entities import entity_create, revision_submit
from federations.services.review import request_return
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action, Route, Subject
from tenants.access.services.roles import role_grant
from tenants.access.services.subjects import person_ensure

ALDERWICK, BRACKENHOLM, CALDERMOUTH = INSTITUTIONS[:3]
APPLICANT = Organisation("Thornsea Marine Laboratory", "thornsea.example")
# Whom the printed link signs in.
MEMBER = ALDERWICK.mailbox


class Scenes:
    """Each acts as a member would, and only for an organisation that the demo itself made."""

    def __init__(self, operator: Actor, demo: Demo, main: Federation, test: Federation) -> None:
        self.operator, self.demo, self.main, self.test = operator, demo, main, test

    def play(self) -> None:
        for organisation, scene in (
            (BRACKENHOLM, self._risky_change),
            (CALDERMOUTH, self._new_entity),
            (ALDERWICK, self._trial_and_requests),
        ):
            if owner := self.demo.participants.filter(name=organisation.name).first():
                subject = self._person(organisation)
                role_grant(actor=self.operator, subject=subject, action=Action.ADMIN, record=owner)
                scene(Actor(self.operator.tenant, Route.PORTAL, subject), owner)
        if not Participant.objects.filter(name=APPLICANT.name).exists():
            self._application(Actor(self.operator.tenant, Route.PORTAL, self._person(APPLICANT)))

    def _application(self, stranger: Actor) -> None:
        applicant = applicant_file(
            actor=stranger,
            federation=self.main,
            name=APPLICANT.name,
            url=f"https://{APPLICANT.domain}",
            domains=[APPLICANT.domain],
            persons=APPLICANT.contacts,
            agreement_url=self.main.agreement_url,
            note="Our visiting researchers should sign in with their home accounts.",
        )
        self.demo.participants.add(applicant)

    def _risky_change(self, member: Actor, owner: Participant) -> None:
        for library in owner.entities.filter(identifier=f"https://library.{BRACKENHOLM.domain}"):
            moved = _redirected(library, "https://brackenholm.shelfware.example/callback")
            note = "The catalogue moves to a hosted service, which has its own key."
            self._ask(member, library, replace(moved, jwks=key_set()), note)

    def _new_entity(self, member: Actor, owner: Participant) -> None:
        service = CALDERMOUTH.service("theses", "Thesis archive", RELYING_PARTY, key_set())
        entity = self._draft(member, owner, service)
        self._ask(member, entity, latest_revision(entity).content, "Needed before the next term.")

    def _trial_and_requests(self, member: Actor, owner: Participant) -> None:
        key = hosted_key_generate()
        jwks = {"keys": [dict(key.public_jwk)]}
        trial = ALDERWICK.service("notebook", "Lab notebook", RELYING_PARTY, jwks)
        entity = entity_register(actor=self.operator, federation=self.test, submission=trial)
        if entity.created_at >= self.main.created_at:
            self.demo.entities.add(entity)
            hostings_store(self.operator, [(HostedEntity(entity=entity), key)])

        service = ALDERWICK.service("exams", "Exam portal", RELYING_PARTY, key_set())
        entity = self._draft(member, owner, service)
        comment = "The redirect address is on a staging host. Please send the one for production."
        staging = _redirected(entity, "https://staging.examsuite.example/callback")
        for request in self._ask(member, entity, staging):
            request_return(actor=self.operator, request=request, comment=comment)

        service = ALDERWICK.service("rooms", "Room booking", RELYING_PARTY, key_set())
        entity = self._draft(member, owner, service)
        self._ask(member, entity, latest_revision(entity).content)

    def _person(self, organisation: Organisation) -> Subject:
        is_new = not Subject.objects.filter(name=organisation.mailbox).exists()
        subject = person_ensure(actor=self.operator, email=organisation.mailbox)
        if is_new:
            self.demo.subjects.add(subject)
        return subject

    def _draft(self, member: Actor, owner: Participant, service: Submission) -> Entity:
        """An earlier demo's is still there if another federation has taken it."""
        names = ("identifier", "entity_types", "jwks", "metadata")
        parts = {name: getattr(service, name) for name in names}
        entity = self.demo.entities.filter(name=service.name).first() or entity_create(
            actor=member, operator=owner, name=service.name, parts=parts
        )
        self.demo.entities.add(entity)
        return entity

    def _ask(
        self, member: Actor, entity: Entity, content: Content, note: str = ""
    ) -> list[ChangeRequest]:
        return revision_submit(
            actor=member, entity=entity, content=content, federations=[self.main], note=note
        )


def _redirected(entity: Entity, url: str) -> Content:
    content = latest_revision(entity).content
    parameters = content.metadata.get(RELYING_PARTY, {}) | {"redirect_uris": [url]}
    return replace(content, metadata={RELYING_PARTY: parameters})
