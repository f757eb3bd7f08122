"""The domains for which an identity provider may speak."""

import re
from dataclasses import dataclass

from entities.saml.names import tag
from tenants.doors.xml_trees import Node, line_of, text_of

_LITERAL_END = re.compile(r"(?:\A\^|(?<!\\)\\\.)((?:[a-z0-9-]+\\\.)+[a-z0-9-]+)\$\Z")
_ESCAPE_OR_SET = re.compile(r"\\.|\[(?:\\.|[^\]\\\[])+\]")
_INNER_GROUP = re.compile(r"\((?:\?:)?(?!\?)[^()]*\)")


@dataclass(frozen=True)
class Scope:
    text: str
    is_pattern: bool
    line: int

    @property
    def domain(self) -> str | None:
        """What it matches lies at or under this. None for a pattern that may match anywhere.

        A pattern is only read, never run: it could take for ever.
        """
        if not self.is_pattern:
            return self.text.lower()
        end, outline = _LITERAL_END.search(self.text), _ESCAPE_OR_SET.sub("x", self.text)
        for _ in range(10):
            outline = _INNER_GROUP.sub("x", outline)
        if end is None or "\\Q" in self.text or re.search(r"[|()\[\]]", outline):
            return None
        return end[1].replace("\\", "")


def scopes_of(entity: Node) -> tuple[Scope, ...]:
    """Wherever they stand, since consumers differ in where they look."""
    return tuple(
        Scope(text_of(each), each.get("regexp", "").strip() in ("true", "1"), line_of(each))
        for each in entity.iter(tag("shibmd:Scope"))
    )
