"""A drive for boards that run GRBL 1.1, grblHAL or FluidNC."""
