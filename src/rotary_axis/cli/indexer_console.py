"""The operator's end of the indexer: words typed on standard input, and news on standard error."""

import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from rotary_axis.axis.commands import Outcome, Result, Target
from rotary_axis.cli.commentary import Commentary, tell
from rotary_axis.program.indexer.desk import Request
from rotary_axis.program.indexer.handshake import Indexer, IndexerStatus, Watcher

_WORDS: dict[str, Request] = {"start": Indexer.start, "reset": Indexer.reset, "home": Indexer.home}
_HELP = 'type "start", "select N", "reset", "home" or "quit"'
_LOOK_UP_EVERY_S = 0.1
_LONGEST_LINE = 200


class Console(Commentary, Watcher):
    def __init__(self, quiet: bool) -> None:
        super().__init__(quiet)
        self.moves: list[dict[str, float]] = []
        self.quit = False
        self._shown = ""

    def on_warning(self, text: str) -> None:
        tell(text)

    def on_finish(self, step: int, target: Target) -> None:
        self.moves.append({"step": step, "target_deg": float(target.angle), "target_counts": target.counts})
        self.say(f"finished step {step} at {float(target.angle):.4f} deg")

    def on_status(self, status: IndexerStatus) -> None:
        target = "" if status.next_target is None else f", to {float(status.next_target):.4f} deg"
        text = status.problem or f"ready for step {status.next_step} of {status.steps}{target}"
        if not status.busy and text != self._shown and not text.startswith("cancelled"):
            self._shown = text
            (self.on_warning if status.problem else self.say)(text)

    def attend(self, ask: Callable[[Request], Result], ended: Callable[[], bool]) -> None:
        """Obey each line in turn, until "quit" or the end of the input."""
        self.say(_HELP)
        for line in _lines(ended):
            if line == "quit":
                self.quit = True
                return
            if request := _request(line):
                if (result := ask(request)).outcome is not Outcome.DONE:
                    self.on_warning(f"{line}: {result.message}")
            elif line:
                self.on_warning(f"{line[:40]!r} is not a command; {_HELP}")


def _request(line: str) -> Request | None:
    if chosen := re.fullmatch(r"select\s+([0-9]{1,9})", line):
        return lambda indexer: indexer.select(int(chosen[1]))
    return _WORDS.get(line)


def _lines(ended: Callable[[], bool]) -> Iterator[str]:
    """Read without Python's buffer, so that Ctrl-C is seen, and no lock is held at exit."""
    rest = b""
    with suppress(OSError, ValueError, AttributeError):  # There may be no standard input.
        source = sys.stdin.fileno()
        while not ended():
            if _in_background(source):
                time.sleep(_LOOK_UP_EVERY_S)
            elif select.select([source], [], [], _LOOK_UP_EVERY_S)[0]:
                data = os.read(source, 4096)
                *lines, rest = (rest[:_LONGEST_LINE] + (data or b"\n")).split(b"\n")
                yield from (line.decode(errors="replace").strip().lower() for line in lines if not ended())
                if not data:
                    return


def _in_background(source: int) -> bool:
    """A background job that reads its terminal is stopped."""
    try:
        return os.tcgetpgrp(source) != os.getpgrp()
    except OSError:
        return False
