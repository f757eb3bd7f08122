import email
import email.policy
import smtplib
import socketserver
import threading

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.mail.backends.base import BaseEmailBackend

from federation_portal.settings.sign_in import mail_sender_read, mail_server_read
from tenants.web.mail import mail_send
from tests.tenants.signin.steps import mail_await, reset_ask


class RefusingBackend(BaseEmailBackend):
    def send_messages(self, messages):
        raise smtplib.SMTPRecipientsRefused({messages[0].to[0]: (550, b"No")})


class SmtpHandler(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.message = email.message_from_bytes(text, policy=email.policy.SMTP)
            self.wfile.write(b"250 ok\r\n")


def send(subject="Hello"):
    template = "signin/mail/password_reset.txt"
    mail_send(to="ada@example.org", subject=subject, template=template, link="https://a.example/&")


def test_mail_goes_to_a_folder_by_default(tenant, settings, tmp_path):
    settings.EMAIL_BACKEND = mail_server_read("")["EMAIL_BACKEND"]
    settings.EMAIL_FILE_PATH = tmp_path / "mail"
    send()
    (file,) = (tmp_path / "mail").iterdir()
    assert "https://a.example/&\n" in file.read_text()


def test_mail_goes_to_smtp_and_a_subject_stays_text(tenant, settings):
    with socketserver.TCPServer(("127.0.0.1", 0), SmtpHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        for name, value in mail_server_read(f"smtp://127.0.0.1:{server.server_address[1]}").items():
            setattr(settings, name, value)
        send("Zoë\r\nBcc: eve@example.org =?utf-8?q?x?=")
    assert server.message["Subject"] == "Zoë Bcc: eve@example.org = ?utf-8?q?x?="
    assert server.message["To"] == "ada@example.org"
    assert server.message["Bcc"] is None


def test_a_failed_reset_mail_is_logged_and_not_shown(ada, client, settings, caplog):
    settings.EMAIL_BACKEND = f"{__name__}.RefusingBackend"
    assert reset_ask(client, ada.subject.name).status_code == 302
    assert "SMTPRecipientsRefused" in caplog.text


def test_a_reset_is_answered_without_waiting_for_the_mail_server(ada, client, monkeypatch):
    answered, was_answered_first = threading.Event(), []

    def slow_server(*args, **kwargs):
        was_answered_first.append(answered.wait(10))

    monkeypatch.setattr("tenants.web.mail.send_mail", slow_server)
    client.post("/accounts/password/reset/", {"email": ada.subject.name})
    answered.set()
    mail_await()
    assert was_answered_first == [True]


def test_a_mail_url_gives_credentials_tls_and_a_port():
    server = mail_server_read("smtp+tls://portal:p%40ss@mail.example.org")
    names = ("EMAIL_HOST_PASSWORD", "EMAIL_USE_TLS", "EMAIL_PORT")
    assert [server[name] for name in names] == ["p@ss", True, 587]


@pytest.mark.parametrize(
    "url", ["mail.example", "smtp://", "smtp://h:port", "smtp://[", "dummymail://"]
)
def test_a_bad_mail_url_is_named(url):
    with pytest.raises(ImproperlyConfigured, match="PORTAL_EMAIL_URL"):
        mail_server_read(url)


@pytest.mark.parametrize("sender", ["", "portal", "a@example.org\nBcc: b@example.org"])
def test_a_bad_sender_is_named(sender):
    with pytest.raises(ImproperlyConfigured, match="PORTAL_EMAIL_FROM"):
        mail_sender_read(sender, required=True)
