"""Coverage-guided fuzzing of hdrcodec's parsers. README.md says how to run it."""
