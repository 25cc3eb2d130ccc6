"""The axis state machine: homing, clamp, ownership and faults."""
