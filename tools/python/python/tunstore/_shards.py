"""Where a distributed build puts its shards, so that they appear together or not at all."""

import contextlib
import json
import shutil
import uuid
from pathlib import Path

from tunstore._native import Prefix, shown

MANIFEST = "_shards.json"


class Folder:
    """Attempts are written in a hidden work folder. Those that won are renamed into place at once."""

    def __init__(self, path: str) -> None:
        self._target = Path(path)
        if self._target.exists():
            raise FileExistsError(f"{path}: exists; remove it, or choose another folder")
        self._work = self._target.with_name(f".{self._target.name}.{uuid.uuid4().hex}.partial")
        (self._work / "attempts").mkdir(parents=True)

    def attempts(self) -> tuple[str, str]:
        """What comes before an attempt's own name, and after it."""
        return f"{self._work / 'attempts'}/", ".attempt"

    def publish(self, winners: dict[int, str]) -> None:
        (finished := self._work / "finished").mkdir()
        shards = [Path(path).rename(finished / f"part-{part:06}.tun").name for part, path in sorted(winners.items())]
        (finished / MANIFEST).write_text(json.dumps({"shards": shards}))
        finished.rename(self._target)

    def clean(self) -> None:
        shutil.rmtree(self._work, ignore_errors=True)


class Bucket:
    """Nothing can be renamed there. Attempts stay where they are written, and the manifest names those that won."""

    def __init__(self, url: str, storage_options: dict[str, str] | None) -> None:
        self._url = url.rstrip("/")
        self._prefix = Prefix(url, storage_options)
        self._suffix = f"-{uuid.uuid4().hex[:12]}.tun"
        self._kept = list[str]()
        if self._prefix.names():
            raise FileExistsError(f"{shown(url)}: is not empty; remove what is under it, or choose another prefix")

    def attempts(self) -> tuple[str, str]:
        return f"{self._url}/part-", self._suffix

    def publish(self, winners: dict[int, str]) -> None:
        # Kept even if the write seems to fail, as it may have got through.
        self._kept = [url.rpartition("/")[2] for _, url in sorted(winners.items())]
        self._prefix.write(MANIFEST, json.dumps({"shards": self._kept}).encode())

    def clean(self) -> None:
        with contextlib.suppress(OSError):
            for name in set(self._prefix.names()).difference(self._kept):
                if name.endswith(self._suffix):
                    self._prefix.remove(name)
