"""Reads the OpenAPI description."""

from dataclasses import dataclass

from django.conf import settings
from django.urls import Resolver404, resolve

from tenants.middleware import HOST_PATHS

METHODS = ("get", "post", "put", "patch", "delete")


def description_served(client, prefix=""):
    return client.get(f"{prefix}/api/schema/?format=json").json()


def followed(description, node):
    """The node, or what its $ref names."""
    if "$ref" not in node:
        return node
    _, _, kind, name = node["$ref"].split("/")
    return description["components"][kind][name]


def examples_in(node):
    """The examples of a parameter or a media type."""
    named = [example["value"] for example in node.get("examples", {}).values()]
    return [node["example"], *named] if "example" in node else named


def view_at(path):
    urlconf = settings.PORTAL_HOST_URLCONF if path.startswith(HOST_PATHS) else None
    try:
        return resolve(path, urlconf).func
    except Resolver404:
        return None


@dataclass
class Operation:
    description: dict
    method: str
    path: str

    def __str__(self):
        return f"{self.method.upper()} {self.path}"

    @property
    def definition(self):
        return self.description["paths"][self.path][self.method]

    @property
    def parameters(self):
        return [followed(self.description, each) for each in self.definition.get("parameters", ())]

    @property
    def request_content(self):
        return followed(self.description, self.definition.get("requestBody", {})).get("content", {})

    @property
    def answers(self):
        responses = self.definition["responses"]
        return {status: followed(self.description, each) for status, each in responses.items()}

    @property
    def view(self):
        """The view that answers at this path, filled in with its examples."""
        values = {
            each["name"]: [*examples_in(each), *each["schema"].get("enum", ()), "1" * 24][0]
            for each in self.parameters
        }
        return view_at(self.path.format_map(values))


def operations_in(description):
    return [
        Operation(description, method, path)
        for path, item in description["paths"].items()
        for method in METHODS
        if method in item
    ]
