"""The bytes of the format: JPEG segments, the chunks they carry, and their fields. It knows no pixels."""
