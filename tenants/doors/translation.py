"""Lets code that runs without Django give its messages in the reader's language."""

from collections.abc import Callable

_translate: Callable[[str], str] = str


def gettext(message: str) -> str:
    """Named as `makemessages` expects. Until a translator is set, the message stays English."""
    return _translate(message)


def translator_set(translate: Callable[[str], str]) -> None:
    global _translate
    _translate = translate
