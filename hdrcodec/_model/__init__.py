"""Plain typed values that every layer shares: pictures, the format's structs, options, limits and errors."""
