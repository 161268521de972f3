"""A radiance map from aligned exposures of one scene."""

from hdrcodec.filters.brackets._merging import merge, recover_response

__all__ = ["merge", "recover_response"]
