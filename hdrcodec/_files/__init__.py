"""Work on one file, done safely: reading, checking, and writing an output that replaces nothing of value.

Nothing here prints. A job is given a `FileJob` and returns a `Result`, or raises a `Failure` that names the
file. The command imports most of these modules for `--help`, so those import NumPy only inside functions.
"""
