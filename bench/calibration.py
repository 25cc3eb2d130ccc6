"""Measures and calibrates simulated tables with random hidden errors, and looks at angles never measured."""

import contextlib
import io
import json
import os
import random
import tempfile
from pathlib import Path
from statistics import median

import yaml

from rotary_axis.cli.main import main as rotary_axis

TABLES, ANGLES = 40, 100
LIMIT_ARCSEC, LEAST_GAIN = 1.5, 10
# Each train has the orders of its table wheel and its shafts. None has a table encoder.
TRAINS = (
    ([("spur", 24, 72), ("worm", 2, 41)], [1, 2, 20.5, 41, 61.5]),
    ([("worm", 1, 90)], [1, 2, 3, 90, 180]),
    ([("belt", 20, 60), ("worm", 1, 40)], [1, 2, 40, 80, 120]),
    ([("spur", 20, 100), ("spur", 18, 216)], [1, 2, 12, 60, 216]),
)


def machine_file(seed: int, noise_arcsec: float) -> str:
    """About 40″ of backlash, and harmonics whose amplitudes add up to 30″."""
    draw = random.Random(seed)
    gears, orders = TRAINS[seed % len(TRAINS)]
    shares = [draw.uniform(0.1, 1) * weight for weight in (4, 1, 2, 0.5, 0.5)]
    terms = [
        {"order": order, "amplitude": f"{30 * share / sum(shares):.3f} arcsec", "phase": draw.randrange(360)}
        for order, share in zip(orders, shares, strict=True)
    ]
    flaws = {"seed": seed, "backlash": f"{draw.uniform(30, 50):.2f} arcsec", "periodic_error": terms}
    machine = {
        "motor": {"kind": "stepper", "full_steps": 200, "microsteps": 256},
        "gears": [dict(zip(("kind", "driver", "driven"), stage, strict=True)) for stage in gears],
        "limits": {"velocity": 100, "acceleration": 1000},
        "simulation": flaws | {"noise": f"{noise_arcsec} arcsec"},
    }
    if seed // len(TRAINS) % 2 and not any(order % 1 for order in orders):
        machine["homing"] = {"latch_velocity": 1}
        machine["simulation"]["start"] = draw.randrange(-180, 180)
    return yaml.safe_dump(machine)


def command(line: str) -> dict:
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        code = rotary_axis([*line.split(), "--json"])
    if code:
        raise SystemExit(f"{line}: {out.getvalue()}")
    return json.loads(out.getvalue())


def trial(seed: int) -> tuple[float, float, float, float]:
    """The largest true error, the same as the noisy instrument reads it, and A before and after."""
    draw = random.Random(-seed)
    steps = [{"move_to": round(draw.uniform(0, 360), 4)} for _ in range(ANGLES)]
    Path("program").write_text(yaml.safe_dump({"steps": ["home", *steps]}))
    Path("noisy").write_text(machine_file(seed, 0.3))
    Path("quiet").write_text(machine_file(seed, 0))
    command(f"measure --machine noisy --fast --out before{seed}")
    command(f"calibrate before{seed} --machine noisy --out map")
    command(f"measure --machine noisy --fast --calibration map --targets 25 --out after{seed}")
    runs = (command(f"run program --machine {name} --fast --calibration map") for name in ("quiet", "noisy"))
    true, read = (max(abs(move["error_arcsec"]) for move in run["moves"]) for run in runs)
    return true, read, *(command(f"accuracy {test}{seed}")["A"] for test in ("before", "after"))


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        true, read, before, after = zip(*map(trial, range(TABLES)), strict=True)
    gains = [a / b for a, b in zip(before, after, strict=True)]
    print(f"{TABLES} simulated tables, each at {ANGLES} random angles after calibration:")
    for label, errors in (("true error", true), ("error as read, with the noise", read)):
        print(
            f"  largest {label}: median {median(errors):.2f} arcsec, worst {max(errors):.2f}, "
            f"{max(errors) / LIMIT_ARCSEC:.2f} of the limit of {LIMIT_ARCSEC}"
        )
    print(
        f"  A falls from {median(before):.1f} to {median(after):.2f} arcsec (medians), "
        f"by at least {min(gains):.0f} times; {LEAST_GAIN} are asked"
    )
    return int(max(true) > LIMIT_ARCSEC or min(gains) < LEAST_GAIN)


if __name__ == "__main__":
    raise SystemExit(main())
