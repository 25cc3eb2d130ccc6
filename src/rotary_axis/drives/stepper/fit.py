"""Whether a board is fast enough for a machine."""

from rotary_axis.drives.stepper.messages import QUICK_PULSE_NS, Firmware, Ident, step_period_ns
from rotary_axis.machine.drives.board import BoardSettings
from rotary_axis.machine.model import Machine


def misfit(machine: Machine, ident: Ident, firmware: Firmware) -> str | None:
    """Why the board cannot run the machine at its velocity limit, if it cannot."""
    assert isinstance(machine.drive, BoardSettings)
    pulse_ns, most, why = machine.drive.pulse_ns, ident.max_steps_per_s, ""
    if most and pulse_ns > QUICK_PULSE_NS:
        most = 10**9 // step_period_ns(most, pulse_ns)
        why = f" with a drive.step_pulse of {pulse_ns / 1000:g} us"
    steps = machine.limits.velocity * machine.counts_per_degree
    if steps > most:
        return (
            f"the velocity limit takes {steps:.0f} steps/s, but the board makes "
            f"at most {most}{why} (lower the limit, or use fewer microsteps)"
        )
    if machine.encoder is None or not firmware.max_encoder_counts_per_s:
        return None
    counts = machine.limits.velocity * machine.encoder.counts_per_turn / machine.encoder_turn
    # An edge of the encoder costs the board as much as a step.
    room = min(firmware.max_encoder_counts_per_s, ident.max_steps_per_s * (1 - steps / most))
    if counts > room:
        return (
            f"at the velocity limit the encoder gives {counts:.0f} counts/s, but beside {steps:.0f} steps/s "
            f"the board counts at most {room:.0f} (lower the limit, or use a coarser encoder)"
        )
    return None
