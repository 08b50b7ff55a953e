"""The stored format: one row for each evaluation."""

import hashlib
import json
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pyarrow as pa

from bufferopt.cache.folder import FORMAT
from evaluator.identity import settings_of
from evaluator.line import Line
from evaluator.oracle import Oracle
from evaluator.performance import Performance

_NUMBERS = pa.list_(pa.field("element", pa.float64()))
_FIGURES = {
    "throughput": pa.float64(),
    "throughput_ci95": pa.float64(),
    "wip_ci95": pa.float64(),
    "converged": pa.bool_(),
    "effort": pa.int64(),
    "working": _NUMBERS,
    "starved": _NUMBERS,
    "blocked": _NUMBERS,
    "down": _NUMBERS,
    "mean_content": _NUMBERS,
    "empty": _NUMBERS,
    "full": _NUMBERS,
    "replications": _NUMBERS,
    "throughput_slopes": _NUMBERS,
    "wip_slopes": _NUMBERS,
}
SCHEMA = pa.schema(
    {
        "method": pa.string(),
        "version": pa.int64(),
        "clock": pa.string(),
        "settings": pa.string(),
        "servers": pa.list_(pa.field("element", pa.int64())),
        "speed": _NUMBERS,
        "mtbf": _NUMBERS,
        "mttr": _NUMBERS,
        "buffers": _NUMBERS,
        "wip": pa.float64(),
        **_FIGURES,
        "key": pa.int64(),
        "checksum": pa.int64(),
    },
    metadata={"bufferopt.cache.format": str(FORMAT)},
)
ANSWER_COLUMNS = [*_FIGURES, "checksum"]


@dataclass(frozen=True)
class Entry:
    """What was asked. ``key`` finds its row, and ``digest`` goes into the checksum that confirms it."""

    oracle: Oracle
    line: Line
    digest: bytes

    @classmethod
    def of(cls, oracle: Oracle, line: Line) -> Self:
        physics = [x or 0.0 for s in line.stations for x in (s.servers, s.speed, s.mtbf, s.mttr)]
        physics += [size or 0.0 for size in line.sizes]
        asked = f"{oracle.method} {oracle.version} {_settings(oracle)}\n".encode()
        return cls(oracle, line, hashlib.sha256(asked + struct.pack(f"<{len(physics)}d", *physics)).digest())

    @property
    def key(self) -> int:
        return _int64(self.digest)

    def row(self, performance: Performance) -> dict[str, Any]:
        figures = {name: getattr(performance, name) for name in _FIGURES}
        stations = self.line.stations
        return {
            "method": self.oracle.method,
            "version": self.oracle.version,
            "clock": self.oracle.clock,
            "settings": _settings(self.oracle),
            **{name: [getattr(s, name) for s in stations] for name in ("servers", "speed", "mtbf", "mttr")},
            "buffers": self.line.sizes,
            "wip": performance.wip,
            **figures,
            "key": self.key,
            "checksum": self._checksum(figures),
        }

    def performance(self, row: Mapping[str, Any]) -> Performance | None:
        """None unless the row is, bit for bit, the answer that was stored for this entry."""
        try:
            if self._checksum(row) != row["checksum"]:
                return None
        except (struct.error, TypeError):  # a null where a number belongs
            return None
        figures: dict[str, Any] = {n: tuple(row[n]) if isinstance(row[n], list) else row[n] for n in _FIGURES}
        return Performance(**figures)

    def _checksum(self, figures: Mapping[str, Any]) -> int:
        numbers: list[float] = []
        for name in _FIGURES:
            value = figures[name]
            if value is None:
                numbers.append(-1)
            else:
                numbers += (len(value), *value) if isinstance(value, tuple | list) else (-2, value)
        return _int64(hashlib.sha256(self.digest + struct.pack(f"<{len(numbers)}d", *numbers)).digest())


def _settings(oracle: Any) -> str:
    return json.dumps(settings_of(oracle), sort_keys=True)


def _int64(digest: bytes) -> int:
    return int.from_bytes(digest[:8], "little", signed=True)
