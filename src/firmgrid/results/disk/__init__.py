"""Folders, CSV, JSON and workbooks on disk, whatever kind of answer they hold."""
