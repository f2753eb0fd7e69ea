"""Dated readings as historians export them: wide or long, of any length, with their marks of quality."""
