"""Finished runs on disk, so that interrupted work resumes."""

import dataclasses
import hashlib
import json
import re
import uuid
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from csgui.io.atomic import cannot_write
from csgui.io.formats.containers import read_member
from csgui.io.saved.packing import Packer, Unpacker, stored_fields
from csgui.settings.recipe import Recipe
from solvers.declaration import Named

Record = TypeVar("Record")
_FIELDS = "fields.json"


def fingerprint(recipe: Recipe, *inputs: object) -> str:
    """A digest of all that a run depends on: the recipe, its plugin's code, and `inputs`."""
    digest = hashlib.sha256()

    def add(value: object) -> None:
        if isinstance(value, np.ndarray):
            add((value.dtype.str, value.shape))
            digest.update(np.ascontiguousarray(value).data)
        elif dataclasses.is_dataclass(value):
            compared = (each.name for each in stored_fields(value) if each.compare)
            add((type(value).__name__, *(getattr(value, name) for name in compared)))
        elif isinstance(value, tuple):
            digest.update(b"(%d" % len(value))
            for each in value:
                add(each)
        elif isinstance(value, Named) and not getattr(value.declared, "origin", None):
            add(uuid.uuid4())  # nothing tells whether an object's code is the same as last time
        else:
            digest.update(f"{value!r},".encode())

    add((recipe, *(each.digests for each in recipe.origins), *inputs))
    return digest.hexdigest()[:32]


class Checkpoints:
    """Dataclasses by their fingerprints, each as a zip in `folder`. None keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder

    def put(self, key: str, record: Any, *leave_out: str) -> None:
        """It is not synced: a file that a crash has torn fails its checksum, and is made anew."""
        if self.folder is None:
            return
        fields = (packer := Packer()).fields(record, "record", leave_out)
        try:
            self.folder.mkdir(exist_ok=True)
            with zipfile.ZipFile(self.folder / f"{key}.zip", "w") as archive:
                archive.writestr(_FIELDS, json.dumps(fields))
                for name, array in packer.arrays.items():
                    with archive.open(name, "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, array, allow_pickle=False)
        except OSError as error:
            raise cannot_write(self.folder, error) from None

    def get(self, key: str, kind: type[Record], **left_out: Any) -> Record | None:
        if self.folder is None:
            return None
        try:
            with zipfile.ZipFile(self.folder / f"{key}.zip") as archive:
                unpacker = Unpacker(lambda name: read_member(archive, name))
                return unpacker.record(kind, json.loads(archive.read(_FIELDS)), **left_out)
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None

    def discard(self) -> None:
        """Only files with the name of a fingerprint are removed."""
        with suppress(OSError):
            for path in self.folder.iterdir() if self.folder else ():
                if re.fullmatch(r"[0-9a-f]{32}\.zip", path.name):
                    path.unlink()
            if self.folder:
                self.folder.rmdir()
