"""Messages that apply to many units, each said once with their names."""

from collections.abc import Sequence

from fastucp.errors import notify
from fastucp.model.fields import shown

_MOST_NAMED = 5


def name_list(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


class Remarks:
    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {}

    def add(self, name: str, message: str) -> None:
        self._names.setdefault(message, []).append(name)

    def lines(self) -> list[str]:
        return [
            f"unit{'s' * (len(names) > 1)} {name_list(names)}: {message}"
            for message, names in self._names.items()
        ]

    def notify(self) -> None:
        for line in self.lines():
            notify(line)
