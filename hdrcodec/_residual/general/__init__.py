"""The general coder, which takes any plane. It predicts 32-bit levels, eight rows at a time."""
