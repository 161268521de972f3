"""Archive a whole tree as a vault, check it, and restore it."""
