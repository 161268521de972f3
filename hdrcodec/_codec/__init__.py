"""The two-layer codec: a JPEG base, and the residual that restores the master from it."""
