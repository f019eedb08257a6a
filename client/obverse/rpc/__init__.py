"""Reaching a server: addresses, channels, retries, calls and messages."""
