from typing import Any

from django.http import HttpRequest
from django_scopes import get_scope


def tenant(request: HttpRequest) -> dict[str, Any]:
    return {"tenant": get_scope().get("tenant")}
