from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from entities.saml.categories import ASSURANCE, SIRTFI
from federations.api.arguments import record_named
from federations.api.operations import (
    EXAMPLE_ID,
    FederationRecordViewSet,
    Shape,
    operation,
    slug_field,
)
from federations.api.saml import EXAMPLE_ENTITY_ID
from federations.models import Category, CategoryGrant
from federations.saml.categories import (
    category_delete,
    category_grant,
    category_save,
    grant_withdraw,
)
from federations.saml.selectors import categories_readable, category_grants_readable
from federations.selectors import registration_by_identifier


class NewCategorySerializer(Shape):
    example = {
        "federation": "research",
        "name": "Sirtfi",
        "attribute": ASSURANCE,
        "value": SIRTFI,
        "mark_type": SIRTFI,
    }

    federation = slug_field()
    name = serializers.CharField()
    attribute = serializers.ChoiceField(Category.Attribute.values)
    value = serializers.CharField()
    mark_type = serializers.CharField(
        required=False, allow_blank=True, help_text="The trust mark type that a grant brings."
    )


class CategorySerializer(NewCategorySerializer):
    example = NewCategorySerializer.example | {"id": EXAMPLE_ID}

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")


class NewGrantSerializer(Shape):
    example = {
        "category": EXAMPLE_ID,
        "entity_id": EXAMPLE_ENTITY_ID,
        "evidence": "Self-assessment of May.",
        "review_on": "2027-11-02",
    }

    category = serializers.CharField(help_text="Its id.")
    entity_id = serializers.CharField(help_text="A SAML entityID or an OpenID identifier.")
    evidence = serializers.CharField(required=False, allow_blank=True)
    review_on = serializers.DateField(required=False, allow_null=True)
    despite_checks = serializers.BooleanField(
        required=False, write_only=True, help_text="Grant it although a machine check fails."
    )


class GrantSerializer(NewGrantSerializer):
    example = NewGrantSerializer.example | {
        "id": EXAMPLE_ID,
        "federation": "research",
        "granted_by": "ada@example.org",
        "trust_mark": None,
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    category = serializers.CharField(source="category.uid")
    entity_id = serializers.CharField(source="registration.any_identifier", allow_blank=True)
    granted_by = serializers.CharField(source="actor_name")
    trust_mark = serializers.CharField(source="mark.uid", allow_null=True, help_text="Its id.")


class GrantWithdrawalSerializer(Shape):
    example = {"reason": "It no longer meets the requirements."}

    reason = serializers.CharField(required=False, allow_blank=True)


@extend_schema(tags=["SAML"])
@extend_schema_view(
    list=operation("List categories", CategorySerializer),
    retrieve=operation("Read a category", CategorySerializer),
)
class CategoryViewSet(FederationRecordViewSet):
    queryset = Category._base_manager.none()
    serializer_class = CategorySerializer

    def get_queryset(self) -> QuerySet[Category]:
        return categories_readable(self.grants)

    @operation(
        "Add a category, or change the one with this value",
        CategorySerializer,
        body=NewCategorySerializer,
        status=201,
    )
    def create(self, request: Request) -> Response:
        return self.shown(category_save(actor=self.actor, **self.body(NewCategorySerializer)), 201)

    @operation("Delete a category of your own", None, changes=True)
    def destroy(self, request: Request, id: str) -> Response:
        category_delete(actor=self.actor, category=self.get_object())
        return Response(status=204)


@extend_schema(tags=["SAML"])
@extend_schema_view(
    list=operation("List the grants of categories", GrantSerializer),
    retrieve=operation("Read a grant", GrantSerializer),
)
class CategoryGrantViewSet(FederationRecordViewSet):
    queryset = CategoryGrant._base_manager.none()
    serializer_class = GrantSerializer

    def get_queryset(self) -> QuerySet[CategoryGrant]:
        return category_grants_readable(self.grants)

    @operation(
        "Grant or renew a category, with its trust mark",
        GrantSerializer,
        body=NewGrantSerializer,
        status=201,
        may_wait=True,
    )
    def create(self, request: Request) -> Response:
        values = self.body(NewGrantSerializer)
        category = record_named(
            "category", categories_readable(self.grants), uid=values.pop("category")
        )
        registration = registration_by_identifier(category.federation, values.pop("entity_id"))
        return self.shown(
            category_grant(
                actor=self.actor, category=category, registration=registration, **values
            ),
            201,
        )

    @operation("Withdraw a grant, and revoke its trust mark", None, body=GrantWithdrawalSerializer)
    @action(["POST"], detail=True)
    def withdraw(self, request: Request, id: str) -> Response:
        grant_withdraw(
            actor=self.actor, grant=self.get_object(), **self.body(GrantWithdrawalSerializer)
        )
        return Response(status=204)
