"""Who may command the axis. Both kinds of ownership lapse unless they are renewed."""

import math
import secrets
from dataclasses import dataclass, field

from rotary_axis.axis.commands import Outcome, Result

CLAIM_LEASE_S = 2.0
JOG_LEASE_S = 0.3
START_UP = "start-up"
"""The owner while the driver connects and closes the clamp."""


@dataclass
class Claim:
    """Ownership across several commands, as a program needs it."""

    name: str
    expires: float
    token: str = field(default_factory=lambda: secrets.token_hex(8))


class Claims:
    def __init__(self) -> None:
        self.current: Claim | None = None
        self._ended: dict[str, Result] = {}

    def end(self, why: Result) -> None:
        if self.current:
            self._ended, self.current = {self.current.token: why}, None

    def objection(self, token: str) -> Result | None:
        """Why the bearer of a token, which may be empty, cannot command the axis."""
        if self.current and token == self.current.token:
            return None
        if token:
            return self._ended.get(token, Result(Outcome.STOPPED, "the claim on the axis has ended"))
        if self.current:
            return Result(Outcome.REFUSED, f"the axis is owned by {self.current.name}")
        return None


@dataclass
class Jog:
    name: str
    velocity: float
    expires: float


class JogLockout:
    """A jog that was refused or stopped stays so until its button is let go.

    Otherwise a held button would start the table the moment that the obstacle went away.
    """

    def __init__(self) -> None:
        self._until: dict[str, float] = {}

    def lock(self, name: str, now: float) -> None:
        self._until = {other: until for other, until in self._until.items() if until > now}
        self._until[name] = now + 2 * JOG_LEASE_S

    def release(self, name: str) -> None:
        self._until.pop(name, None)

    def holds(self, name: str, now: float) -> bool:
        return now < self._until.get(name, -math.inf)
