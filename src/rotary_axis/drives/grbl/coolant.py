"""The coolant pins, as outputs. They are toggled: `M9` could only switch both off at once."""

from rotary_axis.drives.grbl.link import Link, Steps
from rotary_axis.drives.grbl.mishap import MishapError
from rotary_axis.drives.grbl.survey import read_facts

_TOGGLES = {"flood": b"\xa0", "mist": b"\xa1"}
_CODES = {"flood": "M8", "mist": "M7"}
_TRIES = 4


def read_coolant(link: Link) -> Steps[frozenset[str]]:
    for _ in range(_TRIES):
        if facts := (yield from read_facts(link, "$G", "GC".__eq__)):
            return frozenset(pin for pin, code in _CODES.items() if code in facts["GC"].split())
    raise MishapError('the board does not give the state of its outputs in answer to "$G"')


def switch_coolant(link: Link, on: frozenset[str], wanted: dict[str, bool]) -> Steps[frozenset[str]]:
    """Return the pins that are then on. That is not as wanted if the board will not switch them."""
    for _ in range(_TRIES):
        if wrong := [pin for pin, level in wanted.items() if (pin in on) != level]:
            link.signal(b"".join(_TOGGLES[pin] for pin in wrong))
            on = yield from read_coolant(link)
    return on
