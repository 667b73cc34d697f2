"""Stamps to intervals in UTC."""
