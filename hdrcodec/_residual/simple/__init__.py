"""The simple coder, which does not predict: constant, copy and deflated planes."""
