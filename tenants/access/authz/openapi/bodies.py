"""The requests and answers of an operation, each in JSON and XML."""

from collections import defaultdict
from typing import Any

from tenants.access.authz.base import AuthzViewSet, ListMixin, ResourceMixin
from tenants.access.authz.formats import JsonRenderer, XmlRenderer, as_xml
from tenants.access.authz.openapi.examples import envelope_example, object_example
from tenants.access.authz.openapi.shapes import META, RESPONSE_META, sent_shape, shown_shape
from tenants.web.openapi import BOOLEAN, RETRY_AFTER, STRING, TOO_OFTEN, Schema, array_of, object_of

# What a status means, and an example's status word and description.
_PROBLEMS = {
    400: (
        "`INVALID_QUERY` for a bad parameter, identifier or body, or `PARENT_FOLDER_NOT_EXIST`",
        *("INVALID_QUERY", "offset needs a limit."),
    ),
    401: ("No valid token", "UNAUTHENTICATED", "The token is unknown, expired or revoked."),
    403: ("The caller lacks the right", "FORBIDDEN", "You may not do this."),
    404: ("`<TYPE>_NOT_EXIST` or `INVALID_PATH`", "GROUP_NOT_EXIST", "There is no such group."),
    409: (
        "`<TYPE>_EXISTS`, `FOLDER_NOT_EMPTY`, `MEMBERSHIP_CYCLE`, `PROTECTED` or `LAST_ADMIN`",
        *("GROUP_EXISTS", "It exists already. PUT updates it."),
    ),
    412: (
        "`PRECONDITION_FAILED`, or `<TYPE>_NOT_EXIST` under `saveMode=update`",
        *("PRECONDITION_FAILED", "If-Match does not match the resource."),
    ),
    429: (TOO_OFTEN[0], "TOO_MANY_REQUESTS", TOO_OFTEN[1]),
    500: ("A fault of the server", "EXCEPTION", "The request could not be answered."),
}
_PROBLEMS_OF_ANY_CALL = (400, 401, 403, 404, 429, 500)
_PROBLEMS_BY_METHOD = {"post": (409,), "put": (409, 412), "delete": (409, 412)}

_ETAG = {"ETag": {"required": True, "schema": STRING, "description": "For `If-Match`"}}
_CHALLENGE = {"WWW-Authenticate": {"required": True, "schema": STRING, "description": "`Bearer`"}}


class Bodies:
    """Describes bodies, and gathers the components that they refer to."""

    def __init__(self) -> None:
        self.components: dict[str, dict[str, Schema]] = defaultdict(dict)

    def request(self, view: type[AuthzViewSet]) -> Schema:
        name, shape = view.type_name, sent_shape(view.serializer)
        fields = {
            key: text for key, text in object_example(view).items() if key in shape["properties"]
        }
        structure = f"{name}SaveRequest"
        return self._component(
            "requestBodies",
            structure,
            {
                "description": 'A field that is left out is kept. `""` or null clears one.',
                "content": self._content(structure, object_of({}, {name: shape}), {name: fields}),
            },
        )

    def answers(self, view: type[AuthzViewSet], method: str, action: str) -> dict[str, Schema]:
        problems = sorted([*_PROBLEMS_OF_ANY_CALL, *_PROBLEMS_BY_METHOD.get(method, ())])
        answers = self._successes(view, method, action) | {
            status: self._problem(status) for status in problems
        }
        return {str(status): answer for status, answer in answers.items()}

    def _successes(self, view: type[AuthzViewSet], method: str, action: str) -> dict[int, Schema]:
        name, example = view.type_name, object_example(view)
        shape = self._component("schemas", name, shown_shape(view.serializer))
        if action == "list" and issubclass(view, ListMixin):
            row = {field: example[field] for field in view.serializer.default_fields}
            page = {view.plural: (array_of(shape), [row])}
            return {200: self._answer(f"{name}SearchContainer", "One page", page)}

        found = {name: (shape, example)}
        if action == "retrieve":
            headers = _ETAG if hasattr(view, "about") else None
            return {200: self._answer(f"{name}Container", "Found", found, headers=headers)}

        assert issubclass(view, ResourceMixin)  # noqa: S101 - no other view saves or deletes
        word = (view.status_type or name).upper()
        if action == "destroy":
            deleted = {"deleted": (BOOLEAN, True)}
            return {
                200: self._answer(f"{name}DeleteResponse", "Deleted", deleted, f"{word}_DELETED")
            }

        def saved(meaning: str, status: str, http_status: int) -> Schema:
            created = http_status == 201
            payload = found | {
                "created": (BOOLEAN, created),
                "updated": (BOOLEAN, view.has_fields and not created),
            }
            return self._answer(f"{name}SaveResponse", meaning, payload, status, http_status, _ETAG)

        answers = {201: saved("Created", f"{word}_CREATED", 201)}
        if method == "put" and view.has_fields:
            answers = {200: saved("Updated", f"{word}_UPDATED", 200)} | answers
        elif method == "put":
            answers = {200: saved("It was there already", "SUCCESS", 200)} | answers
        return answers

    def _problem(self, http_status: int) -> Schema:
        meaning, status, description = _PROBLEMS[http_status]
        payload = {"error": (STRING, status), "error_description": (STRING, description)}
        headers = {401: _CHALLENGE, 429: RETRY_AFTER}.get(http_status)
        return self._answer("resultProblem", meaning, payload, status, http_status, headers)

    def _answer(
        self,
        structure: str,
        meaning: str,
        payload: dict[str, tuple[Schema, Any]],
        status: str = "SUCCESS",
        http_status: int = 200,
        headers: Schema | None = None,
    ) -> Schema:
        """`payload` holds the schema and the example of each member."""
        members = {
            "status": STRING,
            "success": BOOLEAN,
            **{name: shape for name, (shape, _) in payload.items()},
            "meta": self._component("schemas", "meta", META),
            "responseMeta": self._component("schemas", "responseMeta", RESPONSE_META),
        }
        values = {name: value for name, (_, value) in payload.items()}
        content = self._content(
            structure,
            object_of(members, {"warning": STRING}),
            envelope_example(structure, values, status, http_status),
        )
        answer = {"description": meaning, "content": content} | (
            {"headers": headers} if headers else {}
        )
        return self._component("responses", f"{structure}.{status}", answer)

    def _content(self, structure: str, shape: Schema, example: dict[str, Any]) -> Schema:
        schema = self._component("schemas", structure, shape | {"xml": {"name": structure}})
        xml = as_xml(structure, example, indent=True).decode()
        return {
            JsonRenderer.media_type: {"schema": schema, "example": example},
            XmlRenderer.media_type: {"schema": schema, "example": xml},
        }

    def _component(self, kind: str, name: str, definition: Schema) -> Schema:
        # The prefix sets this API's entity and permission apart from those of the others.
        self.components[kind][f"authz.{name}"] = definition
        return {"$ref": f"#/components/{kind}/authz.{name}"}
