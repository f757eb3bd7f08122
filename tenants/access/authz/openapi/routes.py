"""Reads the URL patterns as OpenAPI's path templates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tenants.access.authz.base import AuthzViewSet
from tenants.access.authz.discovery import UnknownPath
from tenants.access.authz.urls import urlpatterns

# A named group, with the groups inside it.
_PARAMETER = re.compile(r"\(\?P<(\w+)>((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)")
_PLAIN_FORMS = {
    r"(?:\.{format})?": ".{format}",
    "(?:entities|subjects)": "entities",
    "{may}": "{action}",
    "/?": "",
}


@dataclass(frozen=True)
class Route:
    template: str
    view: type[AuthzViewSet]
    # The view's action for each HTTP method.
    actions: dict[str, str]
    # The words that the pattern allows for a parameter, if it lists them.
    choices: dict[str, list[str]]

    @property
    def parameter_names(self) -> list[str]:
        return re.findall(r"\{(\w+)\}", self.template)


def routes() -> Iterator[Route]:
    for url in urlpatterns:
        callback: Any = url.callback
        if callback.cls is UnknownPath:
            continue
        regex = str(url.pattern)
        template = _PARAMETER.sub(r"{\1}", regex).removeprefix("^").removesuffix(r"\Z")
        for form, plain in _PLAIN_FORMS.items():
            template = template.replace(form, plain)
        choices = {
            name: words.split("|")
            for name, words in _PARAMETER.findall(regex)
            if re.fullmatch(r"[\w|]+", words)
        }
        # DRF adds HEAD to a view's actions at its first request.
        actions = {method: name for method, name in callback.actions.items() if method != "head"}
        yield Route(f"/{template}", callback.cls, actions, choices)
