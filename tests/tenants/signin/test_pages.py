import pytest
from django.urls import reverse

from tenants.signin import urls
from tests.support.records import browser_for
from tests.tenants.signin.steps import app_add, sign_in

ARGUMENTS = {"secret": "x", "pk": 10**30, "uidb36": "z" * 13, "key": "x-y"}
FIELDS = "login email password oldpassword password1 password2 code credential name next tenant"


def every_path(patterns=urls.urlpatterns):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from every_path(pattern.url_patterns)
        else:
            arguments = {name: ARGUMENTS[name] for name in pattern.pattern.regex.groupindex}
            yield reverse(pattern.name, kwargs=arguments)


@pytest.mark.parametrize("who", ["visitor", "half signed in", "owner"])
def test_no_page_fails_on_nonsense(ada, provider, settings, who):
    settings.ACCOUNT_RATE_LIMITS = settings.MFA_RATE_LIMITS = False
    app_add(ada)
    for path in every_path():
        client = browser_for(ada if who == "owner" else None)
        if who == "half signed in":
            sign_in(client, ada)
        nonsense = dict.fromkeys([*FIELDS.split(), "state"], "/\0\né")
        answers = [
            client.get(path, nonsense),
            client.get(path, headers={"accept": "application/json"}),
            client.put(path),
            client.delete(path),
            client.post(path, nonsense),
            client.post(path),
        ]
        assert max(answer.status_code for answer in answers) < 500
        assert all(
            "no-store" in answer["Cache-Control"] for answer in answers if answer.status_code == 200
        )
