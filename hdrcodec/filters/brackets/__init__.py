"""A radiance map from exposures of one scene."""

from hdrcodec.filters.brackets._merging import merge, recover_response

__all__ = ["merge", "recover_response"]
