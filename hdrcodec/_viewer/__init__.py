"""The viewer: its page, with the decoder in WebAssembly, and the two ways to publish it."""
