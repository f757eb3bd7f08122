"""Reads a page's form as a browser would send it."""

from django import forms


def form_values(response):
    """The form's values, with those of the rows under it."""
    formsets = [inline.formset for inline in response.context.get("inline_admin_formsets", ())]
    rows = [form for formset in formsets for form in (formset.management_form, *formset.forms)]
    adminform, values = response.context.get("adminform"), {}
    main = adminform.form if adminform else response.context.get("form", ())
    for field in (each for form in (main, *rows) for each in form):
        widget, value = field.field.widget, field.value()
        if isinstance(widget, forms.MultiWidget):
            parts = enumerate(widget.decompress(value))
            values |= {f"{field.html_name}_{position}": part for position, part in parts}
        else:
            values[field.html_name] = value
        if field.field.show_hidden_initial:
            values[field.html_initial_name] = value
    return values
