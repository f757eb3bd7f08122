"""Second factors: in one state for their holder's application, and in all states for the RA's."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from typing import ClassVar

from django.http import Http404, StreamingHttpResponse

from participants.vetting.api.reads import examples, queries
from participants.vetting.api.reads.base import (
    FOR_RA,
    FOR_SELF_SERVICE,
    PAGE_SIZE,
    ReadView,
    Record,
    collection,
    found,
    page_of,
    scanned_page_of,
    scope_take,
)
from participants.vetting.api.reads.examples import collection_of, shape_of
from participants.vetting.authority import Authority
from participants.vetting.models import SecondFactor
from participants.vetting.selectors import factors_leading, factors_search
from participants.vetting.services.vetting import may_skip_possession
from tenants.batches import batched

Status = SecondFactor.Status

EXPORT_BATCH_SIZE = 500


def factor_record(factor: SecondFactor) -> Record:
    record = {
        "id": factor.external_id,
        "type": factor.type,
        "second_factor_identifier": factor.identifier,
    }
    if factor.status == Status.VETTED:
        return record | {"vetting_type": factor.vetting_type}
    if factor.status == Status.VERIFIED:
        requested_at = factor.registration_requested_at or factor.created_at
        return record | {
            "registration_code": factor.registration_code,
            "registration_requested_at": requested_at.isoformat(timespec="seconds"),
            "identity_id": factor.identity.external_id,
            "institution": factor.identity.institution.name,
            "common_name": factor.identity.common_name,
        }
    return record


def ra_factor_record(factor: SecondFactor, actor_institution: str) -> Record:
    return {
        "id": factor.external_id,
        "type": factor.type,
        "second_factor_id": factor.identifier,
        "status": factor.status,
        "identity_id": factor.identity.external_id,
        "name": factor.identity.common_name,
        "document_number": factor.document_number or None,
        "email": factor.identity.email,
        "institution": factor.identity.institution.name,
        "actorInstitution": actor_institution,
    }


class FactorView(ReadView):
    status: ClassVar[Status]

    def read(self, query: Record, second_factor_id: str) -> Record:
        return factor_record(_factor(second_factor_id, self.status))


class FactorsView(ReadView):
    status: ClassVar[Status]

    def read(self, query: Record) -> Record:
        page = query.pop("p")
        return page_of(factors_search(None, status=self.status, **query), page, factor_record)


class UnverifiedFactorView(FactorView):
    summary = "A factor that awaits confirmation by mail"
    status, example = Status.UNVERIFIED, examples.UNVERIFIED


class UnverifiedFactorsView(FactorsView):
    summary = "Search the factors that await confirmation by mail"
    status, example = Status.UNVERIFIED, collection_of(examples.UNVERIFIED)
    query_class = queries.UnverifiedQuery


class VerifiedFactorView(FactorView):
    summary = "A factor that awaits vetting"
    status, example = Status.VERIFIED, examples.VERIFIED


class OwnVerifiedFactorsView(FactorsView):
    summary = "One person's factors that await vetting"
    status, example = Status.VERIFIED, collection_of(examples.VERIFIED)
    roles, query_class = FOR_SELF_SERVICE, queries.OwnFactorQuery


class VerifiedFactorsView(ReadView):
    summary = "Search the factors that an RA may vet"
    example = collection_of(examples.VERIFIED)
    roles, query_class = FOR_RA, queries.VerifiedQuery

    def read(self, query: Record) -> Record:
        scope, _ = scope_take(query, Authority.RA)
        page = query.pop("p")
        return page_of(factors_search(scope, status=Status.VERIFIED, **query), page, factor_record)


class SkipPossessionView(ReadView):
    summary = "Whether a factor may be vetted without proof of possession"
    roles, example = FOR_RA, False

    def read(self, query: Record, second_factor_id: str) -> bool:
        return may_skip_possession(_factor(second_factor_id, Status.VERIFIED))


class VettedFactorView(FactorView):
    summary = "A vetted factor"
    status, example = Status.VETTED, examples.VETTED


class VettedFactorsView(FactorsView):
    summary = "Search the vetted factors"
    status, example = Status.VETTED, collection_of(examples.VETTED)
    query_class = queries.FactorQuery


class RaFactorsView(ReadView):
    summary = "Search the factors in an RA's scope, in any state"
    example = collection_of(examples.RA_FACTOR, filters=("institution",))
    shape = shape_of(example, nullable=["document_number"])
    roles, query_class = FOR_RA, queries.RaFactorQuery

    def read(self, query: Record) -> Record:
        scope, origin = scope_take(query, Authority.RA)
        page, (order, descending) = query.pop("p"), _order_take(query)
        factors = factors_leading(
            scope, page * PAGE_SIZE, order=order, descending=descending, **query
        )
        record = partial(ra_factor_record, actor_institution=origin)
        filters = {"institution": map(str, scope)}
        if query.get("name") or query.get("email"):
            return scanned_page_of(
                factors, page, record, related="identity__institution", filters=filters
            )
        total = factors_search(scope, **query).count()
        return page_of(
            factors, page, record, total=total, related="identity__institution", filters=filters
        )


class RaFactorsExportView(ReadView):
    summary = "Export the factors in an RA's scope"
    example = [examples.RA_FACTOR]
    shape = shape_of(example, nullable=["document_number"])
    roles, query_class = FOR_RA, queries.ExportQuery

    def read(self, query: Record) -> StreamingHttpResponse:
        scope, origin = scope_take(query, Authority.RA)
        order, descending = _order_take(query)
        factors = factors_search(scope, order=order, **query)
        # The body is read after the tenant has left scope, but this query names it already.
        rows = (factors.reverse() if descending else factors).iterator(EXPORT_BATCH_SIZE)
        records = (ra_factor_record(factor, origin) for factor in rows)
        return StreamingHttpResponse(_json_list(records), content_type="application/json")


class RecoveryTokenView(ReadView):
    """The portal keeps none, so the answer is 404."""

    summary, example = "A recovery token", {"id": examples.PATH_EXAMPLES["recovery_token_id"]}

    def read(self, query: Record, recovery_token_id: str) -> Record:
        raise Http404("This portal keeps no recovery tokens.")


class RecoveryTokensView(ReadView):
    """The portal keeps none, so the collection is empty whatever the filters."""

    summary, example = "Search the recovery tokens", collection_of()
    query_class = queries.RecoveryTokenQuery

    def read(self, query: Record) -> Record:
        return collection([], page=query["p"])


def _factor(external_id: str, status: Status) -> SecondFactor:
    return found(factors_search(None, external_id=external_id, status=status).first())


def _order_take(query: Record) -> tuple[str, bool]:
    """Takes the order, and whether it descends, out of the query."""
    order = queries.FACTOR_COLUMNS.get(query.pop("orderBy", ""), "age")
    return order, query.pop("orderDirection") == "desc"


def _json_list(records: Iterable[Record]) -> Iterator[str]:
    yield "["
    for number, batch in enumerate(batched(records, EXPORT_BATCH_SIZE)):
        yield ("," if number else "") + json.dumps(batch)[1:-1]
    yield "]"
