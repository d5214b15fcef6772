"""A loopback server with the little of S3 that readers need. It delays each request, and counts what it serves.

usage: slow_server.py FOLDER SECONDS      prints its port; GET /counts gives the counts since it was last asked
"""

import asyncio
import contextlib
import json
import sys
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

DATE = "Sat, 01 Jan 2000 00:00:00 GMT"


def listing(bucket: Path, prefix: str) -> bytes:
    files = sorted((str(file.relative_to(bucket)), file.stat().st_size) for file in bucket.rglob("*") if file.is_file())
    entry = "<Contents><Key>{}</Key><Size>{}</Size><LastModified>2000-01-01T00:00:00Z</LastModified></Contents>"
    entries = "".join(entry.format(*file) for file in files if file[0].startswith(prefix))
    return f"<ListBucketResult>{entries}</ListBucketResult>".encode()


class Server:
    def __init__(self, folder: Path, delay: float) -> None:
        self.folder = folder
        self.delay = delay
        # A request is one round trip deeper than the deepest that had been answered when it came.
        self.counts = {"requests": 0, "bytes": 0, "round_trips": 0}

    async def converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError), contextlib.closing(writer):
            while True:
                line, *fields = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
                headers = {name.lower(): value for name, _, value in (field.partition(": ") for field in fields)}
                method, target, _ = line.split()
                await self.answer(method, target, headers.get("range", ""), writer)

    async def answer(self, method: str, target: str, asked: str, writer: asyncio.StreamWriter) -> None:
        def begin(status: int, length: int, more: str = "") -> None:
            writer.write(f"HTTP/1.1 {status} X\r\nContent-Length: {length}\r\n{more}\r\n".encode())
            self.counts["bytes"] += length if method == "GET" else 0

        if target == "/counts":
            begin(200, len(body := json.dumps(self.counts).encode()))
            self.counts = dict.fromkeys(self.counts, 0)
            return writer.write(body)
        depth = self.counts["round_trips"] + 1
        url = urlsplit(target)
        await asyncio.sleep(self.delay)
        self.counts.update(requests=self.counts["requests"] + 1, round_trips=max(depth, self.counts["round_trips"]))
        path = self.folder / unquote(url.path).lstrip("/")
        if "list-type" in url.query:
            begin(200, len(body := listing(path, parse_qs(url.query).get("prefix", [""])[0])))
            return writer.write(body)
        if not path.is_file():
            return begin(404, 0)
        size = path.stat().st_size
        (first, _, last) = asked.removeprefix("bytes=").partition("-")
        start = int(first) if first else max(0, size - int(last or size))
        end = min(size, int(last) + 1) if first and last else size
        place = f"Content-Range: bytes {start}-{end - 1}/{size}\r\n" if asked else ""
        begin(206 if asked else 200, end - start, f'{place}ETag: "1"\r\nLast-Modified: {DATE}\r\n')
        if method == "GET":
            with path.open("rb") as file:
                await asyncio.get_running_loop().sendfile(writer.transport, file, start, end - start)


async def main(folder: Path, delay: float) -> None:
    server = await asyncio.start_server(Server(folder, delay).converse, "127.0.0.1", 0, backlog=1024)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), float(sys.argv[2])))
