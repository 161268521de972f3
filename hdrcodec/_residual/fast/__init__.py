"""The fast coder, which predicts 16-bit levels, sixteen rows at a time."""
