"""The bytes of the format: JPEG segments, the chunks they carry, and the fields of each. It knows no pixels."""
