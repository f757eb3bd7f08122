"""The OpenAPI description of the routes that change something."""

from typing import Any

from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiRequest, extend_schema

from participants.vetting.api.commands.table import COMMANDS
from participants.vetting.api.openapi import CHALLENGE_HEADER, TAGS, refusals
from participants.vetting.api.values import REQUIRED
from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.formats import MAX_LINE_LENGTH
from participants.vetting.services.institutions import (
    INSTITUTION_LISTS,
    MAX_FACTORS_PER_IDENTITY,
    REQUIRED_OPTIONS,
    SWITCHES,
)
from tenants.web.openapi import (
    BOOLEAN,
    INTEGER,
    STRING,
    Decorator,
    Schema,
    answer,
    array_of,
    examples_of,
    map_of,
    object_of,
)

APPLICATION_NAME = "Federation Portal"

_INSTITUTION = "example.org"
_NAME_ID = "29c41b84214b4fd5fb4d508e680fc921"
_UUID = "d12cb994-5719-405a-9533-af1beef78ee3"
_HOST = "portal.example.org"
_NULLABLE = {"nullable": True}


def _operation(
    name: str,
    summary: str,
    description: str,
    responses: dict[int, Any],
    *,
    body: tuple[Schema, Any] | None = None,
    parameters: tuple[OpenApiParameter, ...] = (),
) -> Decorator:
    request = body and OpenApiRequest(body[0], examples=examples_of(body[1]))
    return extend_schema(
        operation_id=f"stepup_{name}",
        summary=summary,
        description=description,
        tags=TAGS,
        parameters=[CHALLENGE_HEADER, *parameters],
        request={"application/json": request} if request else None,
        responses=(refusals(400, 415) if body else refusals()) | responses,
    )


def _payload_row(name: str) -> str:
    fields = (COMMANDS[name].about, *COMMANDS[name].fields)
    members = (f"`{each.name}`{'' if each.default is REQUIRED else '?'}" for each in fields)
    return f"| `{name}` | {', '.join(members)} |"


_ENVELOPE = object_of(
    {
        "meta": object_of(
            {}, dict.fromkeys(("actor_id", "actor_institution", "actor"), STRING | _NULLABLE)
        ),
        "command": object_of(
            {"name": STRING | {"enum": list(COMMANDS)}, "uuid": STRING, "payload": object_of({})}
        ),
    }
)
_CREATION = {
    "meta": {"actor_id": None, "actor_institution": None},
    "command": {
        "name": "Identity:CreateIdentity",
        "uuid": _UUID,
        "payload": {
            "id": "abb1b9f8-20c9-44a9-9694-176f00aaa618",
            "name_id": "2592ab2afb52eea9a61f5db90febd631966d49f5",
            "institution": _INSTITUTION,
            "email": "sjaak@example.org",
            "common_name": "Sjaak Trekhaak",
            "preferred_locale": "en_GB",
        },
    },
}
command = _operation(
    "command",
    "Carry out a command",
    "For the roles `ss` and `ra`. A command that is sent again with its `uuid` takes effect once."
    "\n\n| Command | Payload (? is optional) |\n|---|---|\n"
    + "\n".join(map(_payload_row, COMMANDS)),
    {
        200: answer(
            object_of({"command": STRING, "processed_by": STRING}),
            "It has taken effect",
            {"command": _UUID, "processed_by": _HOST},
        )
    },
    body=(_ENVELOPE, _CREATION),
)

_MANAGEMENT = "For the role `management`."
_APPLIED = {
    200: answer(
        object_of({"status": STRING, "processed_by": STRING, "applied_at": STRING}),
        "It has taken effect",
        {"status": "OK", "processed_by": _HOST, "applied_at": "2026-06-17T09:44:04+00:00"},
    )
}
_OPTION_SHAPES = {
    **dict.fromkeys(SWITCHES, BOOLEAN),
    "number_of_tokens_per_identity": INTEGER | {"minimum": 0, "maximum": MAX_FACTORS_PER_IDENTITY},
    "allowed_second_factors": array_of(STRING | {"enum": list(FACTOR_TYPES)}),
    **dict.fromkeys(INSTITUTION_LISTS, array_of(STRING) | _NULLABLE),
}
_OPTIONS = {
    **dict.fromkeys(SWITCHES, False),
    "verify_email": True,
    "number_of_tokens_per_identity": 2,
    "allowed_second_factors": ["yubikey", "webauthn"],
    **dict.fromkeys(INSTITUTION_LISTS),
}
configuration_read = _operation(
    "configuration_read",
    "Read every institution's options",
    _MANAGEMENT,
    {200: answer(map_of(object_of(_OPTION_SHAPES)), "By institution", {_INSTITUTION: _OPTIONS})},
)
configuration_write = _operation(
    "configuration_write",
    "Replace the options of some institutions",
    f"{_MANAGEMENT} All or nothing. An option that is left out goes back to its default.",
    _APPLIED,
    body=(
        map_of(object_of({}, _OPTION_SHAPES) | {"required": list(REQUIRED_OPTIONS)}),
        {_INSTITUTION: _OPTIONS},
    ),
)

_ALLOW_LIST = (object_of({"institutions": array_of(STRING)}), {"institutions": [_INSTITUTION]})
allow_list_read = _operation(
    "allow_list_read",
    "Read the allow-list",
    _MANAGEMENT,
    {200: answer(_ALLOW_LIST[0], "The institutions that may send commands", _ALLOW_LIST[1])},
)


def allow_list_write(verb: str, summary: str) -> Decorator:
    description = f"{_MANAGEMENT} An institution that leaves keeps its people and options."
    responses = _APPLIED | refusals(409)
    return _operation(f"allow_list_{verb}", summary, description, responses, body=_ALLOW_LIST)


forget = _operation(
    "forget",
    "Forget a person",
    f"{_MANAGEMENT} A registration authority must be retracted first.",
    _APPLIED | refusals(404, 409),
    body=(
        object_of({"name_id": STRING, "institution": STRING}),
        {"name_id": _NAME_ID, "institution": _INSTITUTION},
    ),
)

_NAME_ID_IN_PATH = OpenApiParameter(
    "name_id",
    STRING | {"minLength": 1, "maxLength": MAX_LINE_LENGTH},
    OpenApiParameter.PATH,
    examples=[OpenApiExample("Example", _NAME_ID)],
)
_OUTCOME = refusals(404) | {
    200: answer(
        object_of(
            {
                "name": STRING,
                "status": STRING | {"enum": ["OK", "FAILED"]},
                "data": array_of(object_of({"name": STRING, "value": STRING})),
            },
            {"message": array_of(STRING)},
        ),
        "What was held, or with FAILED, what to do first",
        {
            "name": APPLICATION_NAME,
            "status": "OK",
            "data": [{"name": "email", "value": "sjaak@example.org"}],
        },
    )
}
deprovision = _operation(
    "deprovision",
    "Forget a NameID at every institution",
    "For the role `lifecycle`.",
    _OUTCOME,
    parameters=(_NAME_ID_IN_PATH,),
)
dry_run = _operation(
    "deprovision_dry_run",
    "See what deprovisioning would answer",
    "For the role `lifecycle`. Nothing changes.",
    _OUTCOME,
    parameters=(_NAME_ID_IN_PATH,),
)
