"""The failure model of a real fleet: wear, and the other things that shape its records."""
