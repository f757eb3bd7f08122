"""Every route of the project, as a template."""

import re

from django.conf import settings
from django.urls import URLResolver, get_resolver


def routes(urlconf=None, patterns=None, prefix=""):
    """Each route as a template, such as admin/entities/entity/{object_id}/change/."""
    for url in get_resolver(urlconf).url_patterns if patterns is None else patterns:
        route = prefix + template_of(str(url.pattern))
        if isinstance(url, URLResolver):
            yield from routes(patterns=url.url_patterns, prefix=route)
        else:
            yield route


def template_of(pattern):
    for regex, plain in [
        (r"\(\?:\\\.\(\?P<format>json\|xml\)\)\?", ".json"),
        (r"\(\?P<privilege>[^)]*\)", "admin"),
        (r"\(\?P<(\w+)>(?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)", r"{\1}"),
        (r"<(?:\w+:)?(\w+)>", r"{\1}"),
        (r"\(\?:(\w+)\|\w+\)", r"\1"),
        (r"\[/\.\]\[\\s\\S\]\*\?", "/unknown"),
        (r"federations\?", "federations"),
        (r"\(\?:/\[\\s\\S\]\*\)\?", ""),
        (r"\[\\s\\S\]\*", "unknown"),
        (r"\\\.", "."),
        (r"^\^|/\?(?=\\Z)|\\Z|\$", ""),
    ]:
        pattern = re.sub(regex, plain, pattern)
    return pattern


_SPELLINGS = {*routes(), *routes(settings.PORTAL_HOST_URLCONF)}
# Stepup's routes have one view with and without the final slash.
ROUTES = sorted(r for r in _SPELLINGS if not (r.startswith("stepup/") and f"{r}/" in _SPELLINGS))
