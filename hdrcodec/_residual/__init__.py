"""What makes the file exact: codes, the NBC table, model fitting and tile coding."""
