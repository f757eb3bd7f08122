"""Edits a descriptor as rows of plain values. A row changes its own nodes, and no others."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from entities.saml.names import (
    IDP,
    LANG,
    ORGANISATION_TEXTS,
    ROLES,
    SECURITY_CONTACT,
    SP,
    add,
    extensions_ensure,
    find,
    find_all,
    is_empty,
    local_name,
    name_of,
    position_after,
    roles_of,
    tag,
)
from entities.saml.publication import remove_with_empty_parents
from entities.saml.rules import keys_for
from tenants.doors.certificates import certificate_decode, certificates_read
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.xml_trees import Grafts, Node, node_remove, serialised, text_of, tree_parse

Row = Mapping[str, str]

UI_TEXTS = ("DisplayName", "Description", "InformationURL", "PrivacyStatementURL")
CONTACT_TYPES = ("technical", "support", "security", "administrative", "billing", "other")
_CONTACT_ORDER = (
    "Extensions",
    "Company",
    "GivenName",
    "SurName",
    "EmailAddress",
    "TelephoneNumber",
)
_CONTACT_CELLS = {
    "given_name": "GivenName",
    "surname": "SurName",
    "email": "EmailAddress",
    "phone": "TelephoneNumber",
}
_BEFORE_CONTACTS = ("ds:Signature", "md:Extensions", *map(name_of, ROLES), "md:Organization")


class Section(ABC):
    """One kind of node. A `place` names the role that a new one goes to, by its position."""

    def rows(self, text: str) -> list[dict[str, str]]:
        return [self.row_of(node) for node in self.nodes(tree_parse(text))]

    def applied(self, text: str, kept: Sequence[Row | None], added: Sequence[Row]) -> str:
        """`kept` has the cells of each row that `rows` gave, or None to remove it."""
        entity, changed = tree_parse(text), bool(added)
        nodes = self.nodes(entity)
        # Added first, so that replacing the only logo does not take its parents away.
        for row in added:
            self.write(self.create(entity, row), row)
        for node, cells in zip(nodes, kept, strict=True):
            if cells is None:
                self.remove(node)
                changed = True
            elif new := {k: v for k, v in cells.items() if _differs(v, self.row_of(node)[k])}:
                self.write(node, new)
                changed = True
        self.check(text, entity)
        return serialised(entity).decode() if changed else text

    @abstractmethod
    def nodes(self, entity: Node) -> list[Node]: ...

    @abstractmethod
    def row_of(self, node: Node) -> dict[str, str]: ...

    @abstractmethod
    def create(self, entity: Node, row: Row) -> Node: ...

    @abstractmethod
    def write(self, node: Node, cells: Row) -> None:
        """Only the cells that are given."""

    def remove(self, node: Node) -> None:
        parent = node.getparent()
        node_remove(node)
        holders = (tag("mdui:UIInfo"), tag("md:Organization"))
        if parent is not None and parent.tag in holders and is_empty(parent):
            remove_with_empty_parents(parent)

    def check(self, before: str, after: Node) -> None:  # noqa: B027
        """Refuse a result that the rows allow one by one."""


class Names(Section):
    def nodes(self, entity: Node) -> list[Node]:
        shown = find_all(entity, "*/md:Extensions/mdui:UIInfo/mdui:*")
        shown += find_all(entity, "md:Organization/md:*")
        return [each for each in shown if local_name(each) in (*UI_TEXTS, *ORGANISATION_TEXTS)]

    def row_of(self, node: Node) -> dict[str, str]:
        return {"label": _label(node), "language": node.get(LANG, ""), "text": text_of(node)}

    def create(self, entity: Node, row: Row) -> Node:
        name = row["kind"]
        if name in UI_TEXTS:
            return add(_user_interface(entity, row), f"mdui:{name}")
        organisation = find(entity, "md:Organization")
        if organisation is None:
            position = position_after(entity, *_BEFORE_CONTACTS)
            organisation = add(entity, "md:Organization", position=position)
        return _add_in_order(organisation, name, ("Extensions", *ORGANISATION_TEXTS))

    def write(self, node: Node, cells: Row) -> None:
        _cells_write(node, cells, {"language": LANG})

    def check(self, before: str, after: Node) -> None:
        present = {local_name(each) for each in find_all(after, "md:Organization/md:*")}
        if present and not present >= set(ORGANISATION_TEXTS):
            raise BadInput(gettext("An organisation needs a name, a display name and a URL."))


class Logos(Section):
    def nodes(self, entity: Node) -> list[Node]:
        return find_all(entity, "*/md:Extensions/mdui:UIInfo/mdui:Logo")

    def row_of(self, node: Node) -> dict[str, str]:
        size = {name: node.get(name, "") for name in ("width", "height")}
        return {"label": _label(node), "text": text_of(node), **size}

    def create(self, entity: Node, row: Row) -> Node:
        return add(_user_interface(entity, row), "mdui:Logo")

    def write(self, node: Node, cells: Row) -> None:
        _cells_write(node, cells, {"width": "width", "height": "height"})


class Contacts(Section):
    """Of several addresses or numbers, a row has the first."""

    def nodes(self, entity: Node) -> list[Node]:
        return find_all(entity, "md:ContactPerson")

    def row_of(self, node: Node) -> dict[str, str]:
        is_security = node.get(tag("remd:contactType")) == SECURITY_CONTACT
        row = {cell: text_of(find(node, f"md:{name}")) for cell, name in _CONTACT_CELLS.items()}
        row["email"] = row["email"].removeprefix("mailto:")
        return row | {"label": "security" if is_security else node.get("contactType", "")}

    def create(self, entity: Node, row: Row) -> Node:
        position = position_after(entity, *_BEFORE_CONTACTS, "md:ContactPerson")
        contact = add(entity, "md:ContactPerson", position=position)
        contact.set("contactType", "other" if row["kind"] == "security" else row["kind"])
        if row["kind"] == "security":
            contact.set(tag("remd:contactType"), SECURITY_CONTACT)
        return contact

    def write(self, node: Node, cells: Row) -> None:
        for cell in (each for each in _CONTACT_CELLS if each in cells):
            part, text = find(node, f"md:{_CONTACT_CELLS[cell]}"), cells[cell]
            if text:
                if part is None:
                    part = _add_in_order(node, _CONTACT_CELLS[cell], _CONTACT_ORDER)
                _text_set(part, f"mailto:{text}" if cell == "email" else text)
            elif part is not None:
                node_remove(part)


class Certificates(Section):
    def nodes(self, entity: Node) -> list[Node]:
        return [key for role in roles_of(entity) for key in find_all(role, "md:KeyDescriptor")]

    def row_of(self, node: Node) -> dict[str, str]:
        try:
            shown = str(certificate_decode(text_of(find(node, ".//ds:X509Certificate"))))
        except BadInput:
            shown = gettext("No certificate that can be read")
        return {"label": f"{_role_name(node)}: {shown}", "use": node.get("use", "")}

    def create(self, entity: Node, row: Row) -> Node:
        role, (certificate, *further) = _role_at(entity, row), certificates_read(row["certificate"])
        if further:
            raise BadInput(gettext("Give one certificate, without its chain."))
        position = position_after(role, "ds:Signature", "md:Extensions", "md:KeyDescriptor")
        key = add(role, "md:KeyDescriptor", position=position)
        data = add(add(key, "ds:KeyInfo"), "ds:X509Data")
        add(data, "ds:X509Certificate").text = certificate.base64
        return key

    def write(self, node: Node, cells: Row) -> None:
        if cells["use"]:
            node.set("use", cells["use"])
        else:
            node.attrib.pop("use", "")

    def check(self, before: str, after: Node) -> None:
        if all(keys_for(role, "signing") for role in roles_of(after)):
            return
        for old, new in zip(roles_of(tree_parse(before)), roles_of(after), strict=True):
            if keys_for(old, "signing") and not keys_for(new, "signing"):
                message = gettext("The %(role)s would have no signing certificate. Add one first.")
                raise BadInput(message % {"role": ROLES[new.tag]})


SECTIONS = {
    "names": Names(),
    "logos": Logos(),
    "contacts": Contacts(),
    "certificates": Certificates(),
}


def places_in(text: str, *, with_user_interface: bool) -> dict[str, str]:
    """The roles that a new node can go to, by `place`."""
    wanted = (IDP, SP) if with_user_interface else set(ROLES) - {tag("md:RoleDescriptor")}
    roles = enumerate(roles_of(tree_parse(text)))
    return {str(position): ROLES[each.tag] for position, each in roles if each.tag in wanted}


def details_carry_over(old: str, new: str) -> str:
    """Give newly generated metadata the names, logos and contacts that it lacks altogether."""
    source, entity, grafts = tree_parse(old), tree_parse(new), Grafts()
    missing = [
        node
        for name in ("md:Organization", "md:ContactPerson")
        if find(entity, name) is None
        for node in find_all(source, name)
    ]
    for node in reversed(missing):
        grafts.add(entity, node, position=position_after(entity, *_BEFORE_CONTACTS))
    for role in (each for each in roles_of(entity) if each.tag in (IDP, SP)):
        present = {each.tag for each in find_all(role, "md:Extensions/mdui:UIInfo/*")}
        had = find_all(source, f"{name_of(role.tag)}[1]/md:Extensions/mdui:UIInfo/*")
        for node in (each for each in had if each.tag not in present):
            grafts.add(_user_interface_of(role), node)
            missing.append(node)
    return grafts.serialised(entity).decode() if missing else new


def _differs(typed: str, stored: str) -> bool:
    """A browser changes the line ends and padding of what nobody has touched."""
    return "".join(typed.split()) != "".join(stored.split()) or (
        "\n" not in stored and typed.strip() != stored.strip()
    )


def _cells_write(node: Node, cells: Row, attributes: Mapping[str, str]) -> None:
    for cell in attributes.keys() & cells.keys():
        node.set(attributes[cell], cells[cell])
    if "text" in cells:
        _text_set(node, cells["text"])


def _text_set(node: Node, text: str) -> None:
    del node[:]
    node.text = text


def _add_in_order(parent: Node, name: str, order: Sequence[str]) -> Node:
    before = (f"md:{each}" for each in order[: order.index(name) + 1])
    return add(parent, f"md:{name}", position=position_after(parent, *before))


def _role_at(entity: Node, row: Row) -> Node:
    if not row.get("place"):
        raise BadInput(gettext("Only an IdP or an SP can have this."))
    return roles_of(entity)[int(row["place"])]


def _user_interface(entity: Node, row: Row) -> Node:
    return _user_interface_of(_role_at(entity, row))


def _user_interface_of(role: Node) -> Node:
    info = find(role, "md:Extensions/mdui:UIInfo")
    return add(extensions_ensure(role), "mdui:UIInfo") if info is None else info


def _role_name(node: Node) -> str:
    return next((ROLES[each.tag] for each in node.iterancestors() if each.tag in ROLES), "")


def _label(node: Node) -> str:
    return f"{local_name(node)} ({role})" if (role := _role_name(node)) else local_name(node)
