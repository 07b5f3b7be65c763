"""What `read` made of the files, kept with the instance so that the outputs can show it."""

from dataclasses import dataclass, field
from pathlib import PurePath

from mccp.io.columns import Columns
from mccp.io.keys import Keys


@dataclass
class Readout:
    notes: list[str] = field(default_factory=list)  # what was assumed, overridden or dropped
    joins: list[str] = field(default_factory=list)
    format: str | None = None  # of a benchmark file
    clients: Keys | None = None
    sites: Keys | None = None
    plants: Keys | None = None
    today_names_zones: bool = False  # the argument `current` then holds their numbers

    def joined(self, source: str, how: str) -> None:
        self.joins.append(f"{PurePath(source).name}: {how}")

    def keys_of(self, role: str) -> Keys:
        """Return those of the "clients" or the "sites", for an instance that `read` has made."""
        keys = {"clients": self.clients, "sites": self.sites}[role]
        assert keys is not None
        return keys

    def columns_of(self, role: str) -> Columns | None:
        """Return None if the "clients" or the "sites" do not come from a table."""
        keys = self.clients if role == "clients" else self.sites
        return None if keys is None else keys.columns

    def tables(self) -> list[tuple[str, Keys, Columns]]:
        sides = {"clients": self.clients}
        sides |= {} if self.sites is self.clients else {"sites": self.sites}
        sides |= {"plants": self.plants}
        return [(noun, k, k.columns) for noun, k in sides.items() if k and k.columns]


def roles_in_words(keys: Keys, columns: Columns) -> str:
    """Such as "id = Account, x, y, demand = Workload"."""
    own, header = keys.own, columns.table.header
    roles = {"id": "row number" if own.first_row else own.header or "first column"}
    for role, column in columns.roles.items():
        if header[column].startswith("geometry "):
            roles["position"] = "geometry"
        else:
            roles[role] = columns.name_of(column)
    return ", ".join(role if role == name else f"{role} = {name}" for role, name in roles.items())


def unused_columns(keys: Keys, columns: Columns) -> list[str]:
    used = {keys.own.column, *columns.used()}
    names = (name for k, name in enumerate(columns.table.header) if k not in used)
    return [name for name in names if name and not name.startswith("geometry ")]
