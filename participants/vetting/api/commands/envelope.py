from dataclasses import dataclass
from typing import Any, Self

from participants.vetting.api.values import member_read, members_read, string_read, text_read
from participants.vetting.formats import external_id_check, institution_name_read


@dataclass(frozen=True)
class Envelope:
    name: str
    uuid: str
    payload: dict[str, Any]
    # Both are None before anyone has signed in.
    actor_id: str | None
    actor_institution: str | None

    @classmethod
    def read(cls, body: Any) -> Self:
        """The document's `meta.actor` is a display name, which grants nothing and is not kept."""
        whole = members_read(body)
        meta = member_read(whole, "meta", members_read)
        command = member_read(whole, "command", members_read)
        return cls(
            name=member_read(command, "name", text_read, within="command"),
            uuid=member_read(command, "uuid", _id_read, within="command"),
            payload=member_read(command, "payload", members_read, within="command"),
            actor_id=member_read(meta, "actor_id", text_read, None, within="meta"),
            actor_institution=member_read(
                meta, "actor_institution", _name_read, None, within="meta"
            ),
        )


def _id_read(value: Any) -> str:
    external_id_check(string_read(value))
    return str(value)


def _name_read(value: Any) -> str:
    return institution_name_read(string_read(value))
