"""The progress bar of a long build."""

import sys
import time

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_WIDTH = 24


def _is_watched() -> bool:
    """On a terminal, or in a notebook, which redraws a line after a carriage return as a terminal does."""
    in_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


class ProgressBar:
    """Draws on standard error. `wanted` is `None` to draw only where somebody watches, and only after a second."""

    def __init__(self, wanted: bool | None) -> None:
        self._is_on = _is_watched() if wanted is None else wanted
        self._started = time.monotonic()
        self._due = self._started + (0 if wanted else _QUIET_SECONDS)
        self._added = self._drawn = 0

    def __enter__(self) -> "ProgressBar":
        return self

    def __call__(self, added: int, encoded: int) -> None:
        if not self._is_on or (now := time.monotonic()) < self._due:
            return
        is_reading = added != self._added or not added
        stage = "reading" if is_reading else "encoding" if encoded else "training"
        bar = "#" * (_WIDTH * min(encoded, added) // max(added, 1))
        sizes = f"{encoded / 1e6:,.1f} of {added / 1e6:,.1f} MB"
        self._draw(f"{stage:8} [{bar:-<{_WIDTH}}] {sizes}, {now - self._started:.0f} s")
        self._added = added
        self._due = now + _REDRAW_SECONDS

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            self._draw("", end="\r")

    def _draw(self, line: str, end: str = "") -> None:
        print(f"\r{line:{self._drawn or 1}}", end=end, file=sys.stderr, flush=True)
        self._drawn = len(line)
