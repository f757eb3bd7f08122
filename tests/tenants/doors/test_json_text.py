import pytest

from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical, json_read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1,\n}', "line 2, column 1|line 1, column 8"),
        ('{"a": 1, "a": 2}', "'a' twice"),
        ("[NaN]", "NaN"),
        ("[1e999]", "too large"),
        ("1" * 5000, "too long"),
        ('{"\\u0000": 1}', "NUL"),
        ('"\\ud800"', "surrogate"),
        (b'"\xff"', "not UTF-8"),
        ("[" * 40 + "]" * 40, "nested"),
        ("[" * 100_000, "nested"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_json_that_readers_could_disagree_on_is_refused(text, message):
    with pytest.raises(BadInput, match=message):
        json_read(text)


def test_the_canonical_form_ignores_order_but_not_type():
    assert json_canonical({"a": 1, "b": 2}) == json_canonical({"b": 2, "a": 1})
    assert json_canonical({"a": 1}) != json_canonical({"a": True})
