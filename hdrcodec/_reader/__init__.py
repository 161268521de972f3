"""Python's side of the C reader: what it reads from, the open file, and the arrays that it fills."""
