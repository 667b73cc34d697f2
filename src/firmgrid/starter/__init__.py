"""A first case file, drafted from whatever files the user has."""

from firmgrid.starter.outcome import Starter
from firmgrid.starter.site import survey
from firmgrid.starter.template import case_text

__all__ = ["Starter", "case_text", "survey"]
