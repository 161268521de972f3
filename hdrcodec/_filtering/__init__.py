"""Filters on files: a layer of a picture as an array, and the result as a file. Nothing here prints."""
