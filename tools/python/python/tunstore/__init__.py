"""A random-access compressed text store.

>>> tunstore.build([{"id": "tun", "text": "A tun holds four hogsheads."}], "casks.tun")
>>> archive = tunstore.open("casks.tun")
>>> archive["tun"], archive.passage("tun", 12, 26)
('A tun holds four hogsheads.', 'four hogsheads')
"""

from tunstore._archive import Archive, open
from tunstore._build import Summary, build, merge, train
from tunstore._native import ArrowStream, __version__
from tunstore._passages import Chunk, Context
from tunstore._scan import scan
from tunstore._search import Match
from tunstore._sequences import Records, Texts
from tunstore.errors import ArchiveChangedError, DamagedArchiveError, InputError, PassageError

__all__ = [
    "Archive",
    "ArchiveChangedError",
    "ArrowStream",
    "Chunk",
    "Context",
    "DamagedArchiveError",
    "InputError",
    "Match",
    "PassageError",
    "Records",
    "Summary",
    "Texts",
    "__version__",
    "build",
    "merge",
    "open",
    "scan",
    "train",
]
