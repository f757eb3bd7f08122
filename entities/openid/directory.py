"""What a directory of entities shows of their metadata (§5.2.2)."""

from entities.openid.content import Metadata
from entities.openid.parameters import untagged

UI_CLAIMS = (
    "display_name",
    "description",
    "keywords",
    "contacts",
    "logo_uri",
    "policy_uri",
    "information_uri",
    "organization_name",
    "organization_uri",
)
_SEARCHED = ("display_name", "organization_name", "keywords")


def display_of(metadata: Metadata) -> Metadata:
    """A client's `client_name` stands in for a missing `display_name`."""
    display = {}
    for entity_type, parameters in metadata.items():
        fallback = {
            name.replace("client_name", "display_name", 1): value
            for name, value in parameters.items()
            if untagged(name) == "client_name"
        }
        own = {name: value for name, value in parameters.items() if untagged(name) in UI_CLAIMS}
        if shown := fallback | own:
            display[entity_type] = shown
    return display


def names_in(identifier: str, display: Metadata) -> str:
    """The text that a search looks through, with its case folded."""
    words = [identifier]
    for parameters in display.values():
        for value in (value for name, value in parameters.items() if untagged(name) in _SEARCHED):
            words += map(str, value) if isinstance(value, list) else [str(value)]
    return "\n".join(words).casefold()
