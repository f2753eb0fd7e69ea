"""Age replacement and block replacement of one part."""
