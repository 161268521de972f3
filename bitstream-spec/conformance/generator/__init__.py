"""Makes and inspects the corpus. Testing a decoder needs none of this."""
