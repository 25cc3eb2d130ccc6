"""The Drive interface and the drives behind it."""
