"""The kinds of asset, one to a file. Solvers see only their offers."""

from firmgrid.model.assets.asset import NO_LIMIT_KW, Asset, Offer
from firmgrid.model.assets.connection import EXPORT_LIMIT, GRID, IMPORT_LIMIT, Connection
from firmgrid.model.assets.generator import Generator
from firmgrid.model.assets.source import Source
from firmgrid.model.assets.user import User

AnyAsset = Source | Generator | User | Connection
"""What a result folder can store."""

__all__ = [
    "EXPORT_LIMIT",
    "GRID",
    "IMPORT_LIMIT",
    "NO_LIMIT_KW",
    "AnyAsset",
    "Asset",
    "Connection",
    "Generator",
    "Offer",
    "Source",
    "User",
]
