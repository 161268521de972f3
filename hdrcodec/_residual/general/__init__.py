"""The coder that predicts 32-bit levels, eight rows at a time."""
