"""The command line, which only parses flags, calls the library and prints the result."""
