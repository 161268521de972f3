"""Operating system services: threads, streams, atomic output files, and detecting changed files."""
