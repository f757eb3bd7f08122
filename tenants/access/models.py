from typing import ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q

from tenants.models import PublicRecord, TenantRecord


class Action(models.TextChoices):
    """Each action includes those before it."""

    READ = "read"
    WRITE = "write"
    ADMIN = "admin"


class Route(models.TextChoices):
    """The way by which a change came in."""

    ADMIN = "admin", "Admin site"
    PORTAL = "portal", "Portal pages"
    API = "api", "API"
    COMMAND = "command", "Command line"
    TASK = "task", "Background task"


class Account(PublicRecord, AbstractBaseUser):
    """One person across the deployment. What they may do hangs on their subjects."""

    email = models.EmailField(unique=True)
    is_active = models.BooleanField(default=True)
    is_operator = models.BooleanField("deployment operator", default=False)

    objects: ClassVar[BaseUserManager[Self]] = BaseUserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"


class Subject(PublicRecord, TenantRecord):
    """An account's, or a service's, presence in one tenant."""

    class Kind(models.TextChoices):
        PERSON = "person"
        SERVICE = "service"

    name = models.CharField("login", max_length=255)
    kind = models.CharField(max_length=16, choices=Kind)
    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="subjects"
    )
    is_active = models.BooleanField("active", default=True)
    display_name = models.CharField(max_length=255, blank=True)
    # Browser sessions that began before this count for nothing in the tenant.
    signed_out_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="subject_name_unique"),
            models.UniqueConstraint(fields=["account", "tenant"], name="subject_account_unique"),
        ]

    def __str__(self) -> str:
        return self.name


class Group(PublicRecord, TenantRecord):
    name = models.CharField(max_length=512)
    is_active = models.BooleanField(default=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name", "tenant"], name="group_name_unique")]

    def __str__(self) -> str:
        return self.name


class GroupMember(TenantRecord):
    """A direct member of a group: a subject, or another group."""

    group = models.ForeignKey(Group, models.CASCADE, related_name="members")
    subject = models.ForeignKey(
        Subject, models.CASCADE, null=True, blank=True, related_name="memberships"
    )
    subgroup = models.ForeignKey(
        Group, models.CASCADE, null=True, blank=True, related_name="memberships"
    )

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(subject=None) ^ Q(subgroup=None), name="member_is_subject_or_group"
            ),
            models.UniqueConstraint(fields=["group", "subject"], name="member_subject_unique"),
            models.UniqueConstraint(fields=["group", "subgroup"], name="member_subgroup_unique"),
        ]

    def __str__(self) -> str:
        return f"{self.subject or self.subgroup} in {self.group}"


class Permission(PublicRecord, TenantRecord):
    """Lets a group's members take an action on a resource. There are no denials."""

    group = models.ForeignKey(Group, models.CASCADE, related_name="permissions")
    action = models.CharField(max_length=16, choices=Action)
    resource_name = models.CharField("resource", max_length=64, db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["group", "action", "resource_name"], name="permission_unique"
            )
        ]

    def __str__(self) -> str:
        return f"{self.group} may {self.action} {self.resource_name}"


class Token(PublicRecord, TenantRecord):
    """An API credential. Only its hash is kept."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="tokens")
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    expires_at = models.DateTimeField("expires", null=True, blank=True)
    revoked_at = models.DateTimeField("revoked", null=True, editable=False)

    def __str__(self) -> str:
        return f"Token {self.uid[:8]}"


class SignInLink(TenantRecord):
    """Signs a person in once. Only the hash of its secret is kept."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="sign_in_links")
    sha256 = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Sign-in link for {self.subject}"


class Attributed(models.Model):
    """A record of who asked for something. It keeps their ids after they are deleted."""

    route = models.CharField(max_length=16, choices=Route)
    subject = models.ForeignKey(
        Subject, models.DO_NOTHING, null=True, related_name="+", db_constraint=False
    )
    token = models.ForeignKey(
        Token, models.DO_NOTHING, null=True, related_name="+", db_constraint=False, db_index=False
    )

    class Meta:
        abstract = True

    @property
    def actor_name(self) -> str:
        if self.subject_id is None:
            return self.get_route_display()
        try:
            return str(self.subject or "A removed subject")
        except Subject.DoesNotExist:
            return "A removed subject"
