"""The worker's loop and its parts, and the pools on which it can evaluate a Python function."""
