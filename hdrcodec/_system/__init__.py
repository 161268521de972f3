"""What the operating system gives: threads, and files that appear whole."""
