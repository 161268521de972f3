"""The public functions. Each checks its arguments and goes through the block diagram from top to bottom."""
