"""Cameras' raw files for `merge`: what their `containers` hold, and `developing` a bracket with LibRaw."""
