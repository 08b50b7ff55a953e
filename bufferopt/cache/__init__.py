"""Evaluations kept on disk, as Parquet files in one folder."""

from bufferopt.cache.upkeep import CacheInfo, clear, compact, info

__all__ = ["CacheInfo", "clear", "compact", "info"]
