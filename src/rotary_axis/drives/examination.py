"""Tries each probe on a port in turn, until one finds its kind of device."""

from collections.abc import Callable

from rotary_axis.drives.cia402.probe import Cia402Probe
from rotary_axis.drives.grbl.probe import GrblProbe
from rotary_axis.drives.port import Port
from rotary_axis.drives.probe import Probe, Sighting
from rotary_axis.drives.stepper.probe import BoardProbe
from rotary_axis.machine.drives.board import BoardSettings
from rotary_axis.machine.drives.cia402 import Cia402Settings
from rotary_axis.machine.drives.grbl import GrblSettings
from rotary_axis.machine.model import Machine

# GRBL comes first, as it is the one that obeys bytes with no checksum and no line end. Its probe sends only
# "?". HELLO holds no line end, so no adapter acts on it, and "V" is no G-code.
_PROBES: dict[str, tuple[type, Callable[[Port, Machine | None], Probe]]] = {
    "grbl": (GrblSettings, GrblProbe),
    "board": (BoardSettings, BoardProbe),
    "cia402": (Cia402Settings, Cia402Probe),
}
_SAMPLE = 60


def kind_of(machine: Machine) -> str:
    return next(kind for kind, (settings, _) in _PROBES.items() if isinstance(machine.drive, settings))


class _Tapped:
    """A port that keeps the first bytes that came."""

    def __init__(self, port: Port) -> None:
        self.name, self.heard, self._port = port.name, b"", port
        self.fileno, self.open, self.write, self.close = port.fileno, port.open, port.write, port.close

    def read(self) -> bytes:
        data = self._port.read()
        self.heard = (self.heard + data)[:_SAMPLE]
        return data


class Examination:
    def __init__(self, port: Port | str, machine: Machine | None) -> None:
        """The port is open, or is the name of a SocketCAN interface."""
        self._machine = machine
        self._probe: Probe | None
        if isinstance(port, str):
            self._port, self._kinds = None, []
            self._probe = Cia402Probe(port, self._machine_for("cia402"))
        else:
            self._port, self._kinds = _Tapped(port), list(_PROBES)
            self._probe = self._next_probe()

    @property
    def sighting(self) -> Sighting | None:
        return self._probe.sighting if self._probe else None

    @property
    def concluded(self) -> bool:
        return self._probe is None or self.sighting is not None

    @property
    def heard(self) -> bytes:
        return self._port.heard if self._port else b""

    def poll(self, now: float) -> None:
        """Raises OSError if the port fails, or if the device falls silent."""
        if self._probe:
            self._probe.poll(now)
            if self._probe.absent:
                self.close()
                self._probe = self._next_probe()

    def close(self) -> None:
        if isinstance(self._probe, Cia402Probe):
            self._probe.close()

    def _next_probe(self) -> Probe | None:
        if not (self._kinds and self._port):
            return None
        kind = self._kinds.pop(0)
        return _PROBES[kind][1](self._port, self._machine_for(kind))

    def _machine_for(self, kind: str) -> Machine | None:
        return self._machine if self._machine and kind_of(self._machine) == kind else None
