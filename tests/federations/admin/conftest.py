import pytest


@pytest.fixture
def submit(admin_client):
    """Opens a form, changes some of what it shows, and sends it as a browser would."""

    def submit(url, *, client=admin_client, meanwhile=None, **changes):
        form = client.get(url).context["adminform"].form
        shown = {field.name: field.value() for field in form}
        if meanwhile:
            meanwhile()
        values = {k: v for k, v in (shown | changes).items() if v is not None and v is not False}
        return client.post(url, values, follow=True)

    return submit
