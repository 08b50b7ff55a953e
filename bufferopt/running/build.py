"""Names the numerics of this process, because two checkouts can differ under one release number."""

import hashlib
from pathlib import Path

import evaluator
from bufferopt.version import __version__


def _digest() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(evaluator.__file__).parent.rglob("[!.]*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


BUILD = f"{__version__} (build {_digest()})"
"""Read on loading: a long-lived process keeps running its old code after the files have been upgraded."""
