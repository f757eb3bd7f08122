"""What members do on the pages about their organisation."""

import re

from django.core import mail
from lxml import html

from tests.support.review import mail_sent

AGREEMENT = "https://edu.example/agreement-1"
PASSWORD = {"password1": "correct horse battery", "password2": "correct horse battery"}


def url_of(organisation, page=""):
    return f"/portal/organisations/{organisation.uid}/{page}"


def form_of(response):
    """What a browser would send for the page's last form."""
    values = html.fromstring(response.text).forms[-1].form_values()
    return {name: value.removeprefix("\n") for name, value in values}


def send(browser, url, changes):
    return browser.post(url, form_of(browser.get(url)) | changes, follow=True)


def problems(response):
    return {name: " ".join(found) for name, found in response.context["form"].errors.items()}


def mailed_link():
    return re.search(r"^http://\S+$", mail.outbox[-1].body, re.MULTILINE)[0]


def news():
    """The notices since the last call, as the texts that each address got."""
    mail.outbox.clear()
    texts = {}
    for each in mail_sent():
        texts[each.to[0]] = f"{texts.get(each.to[0], '')}{each.subject}\n{each.body}\n"
    return texts
