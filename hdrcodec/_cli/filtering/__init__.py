"""What the filter commands share: a file's layer as an array, and a result as a file.

`command` imports nothing heavy. The other modules import numpy, so commands import them inside `run`.
"""
