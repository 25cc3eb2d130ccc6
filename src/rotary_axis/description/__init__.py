"""The table as a URDF."""
