"""The job that reads an old anchor, and the one that registers what was read."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from django.db import transaction
from django.utils.translation import gettext

from entities.findings import Finding, Findings
from entities.openid.validation import Statement, statement_read
from entities.submissions import Proposal, submission_check
from federations.chains.asking import Asker
from federations.chains.selectors import reading_for
from federations.models import Document, Federation, Move, MoveRow
from federations.moves.translation import Translation, claims_in_force, compare, translate
from federations.policies.services import own_rules_write
from federations.services.admission import proposals_admit, proposals_plan
from federations.services.admission_plan import Outcome, Result
from federations.services.four_eyes import four_eyes_off_require
from tenants.access.actors import Actor
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical
from tenants.doors.jws import own_claims
from tenants.inserts import record_new, records_insert
from tenants.jobs.kinds import Advance
from tenants.jobs.leases import lease_keep, lease_renew
from tenants.jobs.models import Job

MOVE_JOB = "federation.move"
BATCH_SIZE = 200

_ROW_FIELDS = ["statement", "configuration", "result", "findings", "comparison", "theirs", "ours"]


def move_step(actor: Actor, job: Job) -> Advance:
    move = Move.objects.filter(job=job).select_related("federation").first()
    if move is None or move.stage not in (Move.Stage.READING, Move.Stage.IMPORTING):
        return Advance(done=0)
    mover = _Mover(actor, job, move)
    if not move.configuration:
        return Advance(done=0, cursor=0 if mover.anchor_read() else None)
    rows = list(move.rows.filter(pk__gt=job.cursor or 0).order_by("pk")[:BATCH_SIZE])
    is_reading = move.stage == Move.Stage.READING
    if not rows:
        move.stage = Move.Stage.PREVIEWED if is_reading else Move.Stage.DONE
        move.save(update_fields=["stage"])
        return Advance(done=0)
    if is_reading:
        mover.rows_read(rows)
    else:
        mover.rows_import([each for each in rows if each.result != MoveRow.Result.REFUSED])
    return Advance(done=len(rows), cursor=rows[-1].pk)


class _Mover:
    def __init__(self, actor: Actor, job: Job, move: Move) -> None:
        self.actor, self.job, self.move, self.federation = actor, job, move, move.federation
        self.reading = replace(reading_for(move.federation), lenient=True)
        self.asker = Asker(move.federation, self.reading)
        self.anchor = statement_read(move.configuration, self.reading)

    def anchor_read(self) -> bool:
        move, subjects = self.move, []
        try:
            # Also at our own identifier, which the old anchor serves until the operator switches.
            anchor = self.asker.configuration(move.source, may_be_local=False)
            if move.pinned_keys and not anchor.is_signed_by(move.pinned_keys):
                raise BadInput(gettext("None of the given keys has signed its configuration."))
            subjects = self.asker.subordinates(anchor)
            move.configuration, move.findings = anchor.text, _stored(_anchor_findings(anchor))
        except BadInput as error:
            move.stage, move.problem = Move.Stage.REFUSED, str(error)
        with transaction.atomic():
            lease_renew(self.job)
            move.save()
            records_insert(
                [record_new(MoveRow, move_id=move.pk, subject=each) for each in subjects]
            )
            Job.objects.filter(pk=self.job.pk).update(total=len(subjects))
        return not move.problem

    def rows_read(self, rows: Sequence[MoveRow]) -> None:
        keep = partial(lease_keep, self.job)
        self.asker.prefetch([(each.subject, self.anchor) for each in rows], meanwhile=keep)
        for row in rows:
            keep()
            self._fetch(row)
        planned = self._planned([each for each in rows if each.statement])
        proposals = [proposal for *_, proposal in planned]
        self._note(planned, proposals_plan(self.actor, self.federation, proposals, readmit=False))
        self._save(rows)

    def rows_import(self, rows: Sequence[MoveRow]) -> None:
        planned = self._planned(rows)

        def rules_write(outcomes: list[Outcome]) -> None:
            """In the admission's transaction, so that no statement is served without its policy."""
            locked = Federation.objects.get(pk=self.federation.pk)
            four_eyes_off_require(self.actor, locked)
            if locked.rules != self.federation.rules:
                raise BadInput("The federation's rules have changed meanwhile.")
            self._note(planned, outcomes)
            changes: dict[bool, list[Any]] = {True: [], False: []}
            for (_, translation, _), outcome in zip(planned, outcomes, strict=True):
                if outcome.admission and _has_other_rules(outcome, translation):
                    pair = outcome.admission.registration, translation.rules
                    changes[outcome.result == Result.CREATED].append(pair)
            own_rules_write(self.actor, locked, changes[True], action="registration.rules_imported")
            own_rules_write(self.actor, locked, changes[False])
            self._save(rows)

        proposals_admit(
            actor=self.actor,
            federation=self.federation,
            proposals=[proposal for *_, proposal in planned],
            readmit=False,
            before_commit=rules_write,
        )

    def _fetch(self, row: MoveRow) -> None:
        try:
            statement = self.asker.statement(self.anchor, row.subject)
            claims_in_force(statement, self.anchor)
        except BadInput as error:
            findings = Findings()
            findings.error("statement", error.code, str(error))
            row.result, row.findings = MoveRow.Result.REFUSED, _stored(findings)
            return
        row.statement = statement.text
        try:
            own = self.asker.configuration(row.subject)
        except BadInput:
            return
        row.configuration = own.text if own.is_signed_by(statement.jwks) else ""

    def _planned(self, rows: Sequence[MoveRow]) -> list[tuple[MoveRow, Translation, Proposal]]:
        """They were verified as they were fetched, and may have expired since."""
        planned = []
        for row in rows:
            statement = statement_read(row.statement, self.reading)
            own = statement_read(row.configuration, self.reading) if row.configuration else None
            claims = claims_in_force(statement, self.anchor)
            translation = translate(row.subject, claims, own, self.federation.rules)
            findings = [*_old_forms(statement, own), *translation.findings]
            proposal = submission_check(
                replace(translation.submission, reading_findings=findings),
                allow_loopback_http=self.reading.allow_loopback_http,
            )
            planned.append((row, translation, proposal))
        return planned

    def _note(
        self, planned: Sequence[tuple[MoveRow, Translation, Proposal]], outcomes: Sequence[Outcome]
    ) -> None:
        for (row, translation, _), outcome in zip(planned, outcomes, strict=True):
            row.result, row.findings = outcome.result.value, _stored(outcome.findings)
            if outcome.result == Result.UNCHANGED and _has_other_rules(outcome, translation):
                row.result = MoveRow.Result.UPDATED

    def _save(self, rows: Sequence[MoveRow]) -> None:
        served = self.federation.documents.filter(
            kind=Document.Kind.STATEMENT, subject__in=[each.subject for each in rows]
        )
        ours = {each.subject: own_claims(bytes(each.body)) for each in served}
        for row in (each for each in rows if each.statement):
            theirs = claims_in_force(statement_read(row.statement, self.reading), self.anchor)
            compare(row, theirs, ours.get(row.subject))
        with transaction.atomic():
            lease_renew(self.job)
            MoveRow.objects.bulk_update(rows, _ROW_FIELDS)


def _has_other_rules(outcome: Outcome, translation: Translation) -> bool:
    held = outcome.admission.registration.rules if outcome.admission else None
    return json_canonical(held or {}) != json_canonical(translation.rules)


def _old_forms(statement: Statement, own: Statement | None) -> list[Finding]:
    in_own = gettext("In its own configuration: %(cause)s")
    found = [f for f in statement.findings if f.severity == "warning"]
    return found + [
        replace(each, message=in_own % {"cause": each.message})
        for each in (own.findings if own else ())
        if each.severity == "warning"
    ]


def _anchor_findings(anchor: Statement) -> Findings:
    findings = Findings(anchor.findings)
    notes = {
        "trust_mark_issuers": gettext(
            "It has trust mark types. Add them, and grant the marks anew."
        ),
        "authority_hints": gettext("It has superiors. Add them, and have them register our keys."),
    }
    for claim, message in notes.items():
        if anchor.claims.get(claim):
            findings.warn(claim, "not_imported", message)
    return findings


def _stored(findings: Findings) -> list[dict[str, str]]:
    return [asdict(each) for each in findings]
