from rest_framework.request import Request
from rest_framework.response import Response

from tenants.access.authz.base import AuthzViewSet
from tenants.access.authz.envelope import service_root
from tenants.access.authz.problems import Problem, invalid
from tenants.access.authz.serializers import plain_object

COLLECTIONS = ("groups", "folders", "entities", "permissions")


class DefaultResource(AuthzViewSet):
    permission_classes = []
    needs_suffix = False
    type_name = "defaultResource"
    serializer = plain_object("jsonDefaultUri", "xmlDefaultUri")

    def retrieve(self, request: Request, **_path: str) -> Response:
        root = service_root()
        uris = {"jsonDefaultUri": f"{root}.json", "xmlDefaultUri": f"{root}.xml"}
        return self.respond(self.single(uris))


class DefaultVersionResource(AuthzViewSet):
    permission_classes = []
    type_name = "defaultVersionResource"
    serializer = plain_object("v1Uri", "serverType")

    def retrieve(self, request: Request, **_path: str) -> Response:
        version = {"v1Uri": f"/v1.{self.suffix_sent}", "serverType": "Federation Portal"}
        return self.respond(self.single(version))


class VersionResource(AuthzViewSet):
    permission_classes = []
    type_name = "versionResource"
    serializer = plain_object(*(f"{name}Uri" for name in COLLECTIONS))

    def retrieve(self, request: Request, **_path: str) -> Response:
        uris = {f"{name}Uri": f"/v1/{name}.{self.suffix_sent}" for name in COLLECTIONS}
        return self.respond(self.single(uris))


class UnknownPath(AuthzViewSet):
    permission_classes = []
    needs_suffix = False
    type_name, serializer = "path", plain_object()

    def retrieve(self, request: Request, **_path: str) -> Response:
        # A server decodes %2F before we see it, so this may be a slash inside the name.
        if request.path_info.startswith(("/authz/v1/groups/name:", "/authz/v1/folders/name:")):
            raise invalid("A name holds / only as /:, and nothing known follows this one.")
        raise Problem(404, "INVALID_PATH", "There is no such route or version.")

    http_method_not_allowed = retrieve  # type: ignore[assignment]
