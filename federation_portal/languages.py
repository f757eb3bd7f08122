"""Which languages are offered."""

from collections.abc import Iterable
from pathlib import Path

from django.conf.global_settings import LANGUAGES
from django.utils.translation import to_language


def languages_find(source: str, folders: Iterable[Path]) -> list[tuple[str, str]]:
    """The source's, and those with a catalogue of ours: Django's alone would translate by half."""
    catalogues = (each for folder in folders for each in folder.glob("*/LC_MESSAGES/django.mo"))
    codes = {source} | {to_language(each.parents[1].name) for each in catalogues}
    names = dict(LANGUAGES)
    return [(code, names.get(code, code)) for code in sorted(codes)]
