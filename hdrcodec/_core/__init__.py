"""The per-sample loops: C without Python in lib/, and its two bindings, `codec` and `filters`."""
