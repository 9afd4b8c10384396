"""Digests, and files that are never left half written."""

import hashlib
import json
import os
import uuid
from pathlib import Path


def digest(value: object) -> str:
    """Return the SHA-256 of a value that JSON can hold."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def replace(path: Path, data: bytes) -> None:
    """Write a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    draft.write_bytes(data)
    try:
        os.replace(draft, path)
    except PermissionError as error:
        draft.unlink()
        raise PermissionError(
            f"{path} is open in another program, or read-only: close it, and run this again"
        ) from error
