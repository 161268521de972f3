"""What is left of a damaged file: its chunks, its base, its sound strips, and guesses for the others."""
