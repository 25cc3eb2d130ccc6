"""Whether the table is surely enough at rest for someone to reach into its sweep."""

import math

from rotary_axis.axis.mechanism import Mechanism
from rotary_axis.axis.status import State
from rotary_axis.drives.drive import Fault


class RestWatch:
    def __init__(self, mechanism: Mechanism) -> None:
        self._mechanism = mechanism
        self._moved_at = -math.inf

    def watch(self) -> None:
        """Call this every cycle."""
        if self._mechanism.feedback.moving:
            self._moved_at = self._mechanism.now

    def objection(self, fault: Fault | None, owner: str, may_move: bool) -> str:
        """Why no hold can be granted, if none can. `may_move` is said of the operation under way."""
        mechanism, state = self._mechanism, self._mechanism.state
        if state in (State.CONNECTING, State.FAULT):
            why = fault.message if fault else "the drive is not yet connected"
            return f"the table is not known to be at rest: {why}"
        waits = state is State.STREAMING or (state is State.PAUSED and mechanism.paused)
        if mechanism.feedback.moving or (may_move and not waits):
            return f"a hold is granted only at rest, and the axis is busy with {owner}"
        if not mechanism.passed(self._moved_at, mechanism.machine.settle.delay_s):
            return "a hold is granted only at rest, and the table is still settling"
        if mechanism.gearbox and mechanism.now < mechanism.gearbox.meshes_until:
            return "a hold is granted only at rest, and the gears may still be shifting"
        return ""
