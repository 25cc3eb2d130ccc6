"""Angles, profiles and compensation. Nothing here does I/O."""
