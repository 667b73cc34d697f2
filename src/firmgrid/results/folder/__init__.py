"""A result folder: what is written into it, and how every format is read back."""
