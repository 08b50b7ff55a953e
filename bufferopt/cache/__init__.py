"""Evaluations kept in a folder of Parquet files; docs/cache.md describes the format."""

from bufferopt.cache.store import Cache
from bufferopt.cache.upkeep import CacheInfo, clear, compact, info

__all__ = ["Cache", "CacheInfo", "clear", "compact", "info"]
