"""A small path tracer and the three scenes that it renders."""
