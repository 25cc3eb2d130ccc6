"""The HAL component "table": carries a joint's pins to `rotary-axis linuxcnc`, and its answers back.

It runs in the system's Python, as LinuxCNC's hal module demands, and needs nothing else.
"""

import json
import os
import select
import signal
import socket
import sys
import time

import hal

VERSION = 1
SOCKET = "table.sock"
"""In the configuration's folder, where LinuxCNC starts its components."""
PERIOD_S = 0.01
SILENCE_S, SILENCE_AT_REST_S = 0.5, 2.0
"""DDS can hold the command up for a while, which does no harm to a table at rest."""
AT_REST_DEG_S = 0.002

BIT, FLOAT, S32 = hal.HAL_BIT, hal.HAL_FLOAT, hal.HAL_S32
# In the order of reading: LinuxCNC sets "homing" no later than the "unlock" that belongs to it.
SENT = {
    **{"servo-time": FLOAT, "position-cmd": FLOAT, "velocity-cmd": FLOAT, "feed-forward": FLOAT},
    **{
        "motion-type": S32,
        "unlock": BIT,
        "index-enable": BIT,
        "homing": BIT,
        "joint-homed": BIT,
        "in-position": BIT,
    },
}
# In the order of writing: the position must be there before LinuxCNC is told that it is home.
RECEIVED = {"position-fb": FLOAT, "homed": BIT, "busy": BIT, "is-unlocked": BIT, "home-done": BIT}


class Link:
    def __init__(self) -> None:
        self.socket: socket.socket | None = None
        self._heard_at = float("-inf")

    def heard_within(self, duration_s: float) -> bool:
        return time.monotonic() - self._heard_at < duration_s

    def exchange(self, message: dict) -> dict | None:
        """Send, and return the newest answer that has come, if any has."""
        answer = None
        try:
            if self.socket is None:
                self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
                self.socket.connect(SOCKET)
            self.socket.send(json.dumps(message).encode())
            wait_s = PERIOD_S / 2
            while select.select([self.socket], [], [], wait_s)[0]:
                answer, wait_s = json.loads(self.socket.recv(4096)), 0
                self._heard_at = time.monotonic()
        except (OSError, ValueError):
            if self.socket:
                self.socket.close()
            self.socket, self._heard_at = None, float("-inf")
        return answer


def sample(pins: hal.component) -> dict:
    """Read again if the servo thread has run meanwhile, so that the time belongs to the position."""
    while True:
        values = {name: pins[name] for name in SENT}
        if values["servo-time"] == pins["servo-time"]:
            return values


def serve(pins: hal.component) -> None:
    link, run = Link(), 0
    while True:
        began = time.monotonic()
        # Each spell of being enabled has its own number, so no answer from an earlier one can count.
        if not pins["enable"]:
            run, pins["fault"] = 0, False
        elif not run and not pins["fault"]:
            run = time.monotonic_ns()
        answer = link.exchange(sample(pins) | {"version": VERSION, "run": run})
        alive = link.heard_within(
            SILENCE_S if abs(pins["velocity-cmd"]) > AT_REST_DEG_S else SILENCE_AT_REST_S
        )
        problem = "" if alive else f"rotary-axis linuxcnc does not answer on {os.path.abspath(SOCKET)}"
        if answer and answer["run"] == run:
            problem = answer["fault"]
            for name in RECEIVED:
                # Until it has switched off, LinuxCNC must not take a table in fault for ready.
                if name == "position-fb" or not (problem or pins["fault"]):
                    pins[name] = answer[name]
        if run and problem:
            run, pins["fault"] = 0, True
            print(f"table: {problem}", file=sys.stderr, flush=True)
        if not run:
            pins["home-done"] = False
        pins["connected"] = alive
        pins["alive-until"] = pins["servo-time"] + SILENCE_S
        time.sleep(max(0.0, began + PERIOD_S - time.monotonic()))


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    pins = hal.component("table")
    for name, kind in (SENT | {"enable": BIT}).items():
        pins.newpin(name, kind, hal.HAL_IN)
    for name, kind in (RECEIVED | {"fault": BIT, "connected": BIT, "alive-until": FLOAT}).items():
        pins.newpin(name, kind, hal.HAL_OUT)
    pins.ready()
    try:
        serve(pins)
    except KeyboardInterrupt:
        pass
    finally:
        pins.exit()


if __name__ == "__main__":
    main()
