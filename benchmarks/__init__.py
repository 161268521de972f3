"""Size and speed beside other codecs. Each command runs as `python -m benchmarks.NAME FOLDER`."""
