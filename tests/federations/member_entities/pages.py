"""Reads and sends the members' pages as a browser would."""

import json

from django.urls import reverse
from lxml import html

from federations.models import ChangeRequest
from federations.services.review import request_approve, request_return
from tests.support.jose import key_set
from tests.support.records import system


class Page:
    def __init__(self, client, response):
        assert response.status_code == 200, response.status_code
        self.client, self.url = client, response.wsgi_request.get_full_path()
        self.html, self.context = response.content.decode(), response.context
        self.tree = html.fromstring(self.html)
        self.text = " ".join(self.tree.find(".//main").text_content().split())

    def __getitem__(self, name):
        """What a field would send."""
        (form,) = self.tree.xpath("//form[.//*[@name=$name]]", name=name)
        return _values(form).get(name, [])

    def value(self, name):
        return self[name][0].replace("\r\n", "\n")

    def beside(self, name):
        """The errors and findings that a field shows."""
        (field,) = self.tree.xpath("//div[contains(@class, 'field')][.//*[@name=$n]]", n=name)
        notes = field.xpath("ul | fieldset/ul | following-sibling::*[1][@class='remarks']")
        return " ".join(" ".join(each.text_content() for each in notes).split())

    def follow(self, label):
        link = self.tree.xpath("//main//a[contains(., $label)]", label=label)[0]
        return Page(self.client, self.client.get(link.get("href")))

    def press(self, label, **changes):
        button = self.tree.xpath("//main//button[contains(., $label)]", label=label)[0]
        form = next(button.iterancestors("form"))
        values = _values(form) | ({button.get("name"): ""} if button.get("name") else {}) | changes
        return Page(self.client, self.client.post(form.action or self.url, values, follow=True))


def _values(form):
    values = {}
    for name, value in form.form_values():
        values.setdefault(name, []).append(value.removeprefix("\n").replace("\n", "\r\n"))
    return values


def url(name, *records):
    return reverse(f"portal:{name}", args=[each.uid for each in records])


def visit(client, name, *records, query=""):
    return Page(client, client.get(url(name, *records) + query))


def keys_text(*keys):
    return json.dumps({"keys": [key_set(key)["keys"][0] for key in keys or [None]]})


def waiting():
    return ChangeRequest.objects.filter(ChangeRequest.OPEN)


def approve(**which):
    for request in waiting().filter(**which):
        request_approve(actor=system(), request=request)


def send_back(comment):
    request_return(actor=system(), request=waiting().get(), comment=comment)
