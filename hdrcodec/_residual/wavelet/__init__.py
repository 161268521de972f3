"""The wavelet coder, which is lossy. bitstream-spec/wavelet.md specifies what it writes."""
