"""G-code as a program: the rotary part of a CAM file."""
