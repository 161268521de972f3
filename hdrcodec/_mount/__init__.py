"""Shows a vault, or any folder of our JPEGs, as the original tree.

`tree` says what each path is, `contents` gives a file's bytes, and `filesystem` joins them.
Only `fuse` knows FUSE.
"""
