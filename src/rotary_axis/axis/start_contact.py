"""Counts the closures of the start contact. A count keeps a pulse that falls between two looks at it."""

from rotary_axis.drives.drive import Feedback


class StartContact:
    def __init__(self, debounce_s: float) -> None:
        self.closures = 0
        self._debounce_s = debounce_s
        self._was_open = False
        self._level: bool | None = None
        self._since = 0.0

    def watch(self, now: float, feedback: Feedback) -> None:
        """Call this every cycle. A contact that is closed as the drive gets ready must open first."""
        level = "start" in feedback.inputs if feedback.ready else None
        if level != self._level:
            self._level, self._since = level, now
        if level is None:
            self._was_open = False
        elif now - self._since >= self._debounce_s - 1e-9:
            self.closures += level and self._was_open
            self._was_open = not level
