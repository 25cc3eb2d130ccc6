"""A step/direction board on a serial line. docs/protocol.md is the specification."""
