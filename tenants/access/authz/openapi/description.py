"""The Authorization API's part of the OpenAPI description."""

from functools import cache

from tenants.access.authentication import BearerScheme
from tenants.access.authz.base import ResourceMixin
from tenants.access.authz.openapi.bodies import Bodies
from tenants.access.authz.openapi.parameters import SHARED_PARAMETERS, parameters_of
from tenants.access.authz.openapi.routes import Route, routes
from tenants.access.authz.openapi.topics import TAGS, TOPICS
from tenants.web.openapi import Schema

# The verb in an operationId, and the summary around a topic's noun.
_VERBS = {
    ("get", "list"): ("list", "List {}"),
    ("get", "retrieve"): ("read", "Read {}"),
    ("post", "save"): ("create", "Create {}"),
    ("put", "save"): ("save", "Create or update {}"),
    ("delete", "destroy"): ("delete", "Delete {}"),
}
# For a resource that has no fields to update, such as a membership.
_LINK_SUMMARIES = {"post": "Add {}", "put": "Add {}, unless it exists", "delete": "Remove {}"}


@cache
def authz_description() -> Schema:
    bodies = Bodies()
    paths = {
        route.template: {method: _operation(route, method, bodies) for method in route.actions}
        for route in routes()
    }
    return {
        "paths": paths,
        "components": {**bodies.components, "parameters": SHARED_PARAMETERS},
        "tags": [{"name": name, "description": text} for name, text in TAGS.items()],
    }


def _operation(route: Route, method: str, bodies: Bodies) -> Schema:
    view, action, topic = route.view, route.actions[method], TOPICS[route.template]
    verb, summary = _VERBS[method, action]
    has_fields = issubclass(view, ResourceMixin) and view.has_fields
    if not has_fields:
        summary = _LINK_SUMMARIES.get(method, summary)
    operation = {
        "operationId": f"authz_{topic.name}_{verb}",
        "summary": summary.format(topic.noun),
        "tags": [topic.tag],
        "security": [{BearerScheme.name: []}] if view.permission_classes else [],
        "parameters": parameters_of(route, method),
        "responses": bodies.answers(view, method, action),
    }
    if action == "save" and has_fields:
        operation["requestBody"] = bodies.request(view)
    return operation
