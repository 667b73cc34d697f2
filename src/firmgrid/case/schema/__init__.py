"""The tables of a case file. docs/case-file.md explains every key."""
