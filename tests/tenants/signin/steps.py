"""What people do on the sign-in pages."""

import re
import time

from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.core import mail

from tenants.audit.models import AuditEntry
from tenants.web.mail import background_sender
from tests.support.records import browser_for

PASSWORD = "correct horse battery"
NEW_PASSWORD = "another horse, another staple"


def twice(password):
    return {"password1": password, "password2": password}


def sign_in(client, person, password=PASSWORD, prefix="", **more):
    data = {"login": person.subject.account.email, "password": password, **more}
    return client.post(f"{prefix}/accounts/login/", data)


def is_signed_in(client, prefix=""):
    return client.get(f"{prefix}/accounts/").status_code == 200


def reset_ask(client, address, prefix="", **more):
    """Returns once any mail has been sent."""
    answer = client.post(f"{prefix}/accounts/password/reset/", {"email": address}, **more)
    mail_await()
    return answer


def mail_await():
    background_sender.submit(lambda: None).result()


def mailed_link():
    return re.search(r"https?://\S+", mail.outbox[-1].body)[0]


def code_for(seed):
    return format_hotp_value(hotp_value(seed, int(time.time()) // 30))


def app_add(person):
    """Give the person an authenticator app, and return its seed."""
    client = browser_for(person)
    seed = client.get("/accounts/factors/app/add/").context["form"].secret
    assert client.post("/accounts/factors/app/add/", {"code": code_for(seed)}).status_code == 302
    return seed


def second_factor(client, code):
    return client.post("/accounts/login/second-factor/", {"code": code})


def audited(prefix):
    entries = AuditEntry.objects.filter(action__startswith=prefix).order_by("pk")
    return [entry.action for entry in entries]


def audit_log():
    return repr(list(AuditEntry.objects.values_list()))
