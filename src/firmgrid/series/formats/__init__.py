"""Bytes to channels: each file format, and each layout of a table."""
