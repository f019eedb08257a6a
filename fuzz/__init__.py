"""Fuzzing of the parsers that read users' text. It is not part of the tests."""
