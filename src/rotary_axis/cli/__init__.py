"""The rotary-axis command."""
