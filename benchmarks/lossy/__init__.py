"""The lossy coder beside five lossy peers, by two measures."""
