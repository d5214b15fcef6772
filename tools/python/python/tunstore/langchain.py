"""An archive as one of LangChain's stores. It needs the extra `tunstore[langchain]`."""

from collections.abc import Iterator, Sequence

from langchain_core.documents import Document
from langchain_core.stores import BaseStore

import tunstore
from tunstore._paths import StrPath


class DocumentStore(BaseStore[str, Document]):
    """Read-only. A document's content is the main text, and its metadata the rest of the record."""

    def __init__(self, archive: tunstore.Archive | StrPath) -> None:
        self._archive = archive if isinstance(archive, tunstore.Archive) else tunstore.open(archive)

    def mget(self, keys: Sequence[str]) -> list[Document | None]:
        documents: list[Document | None] = []
        texts, text_field = self._archive.get_many(keys), self._archive.fields[0]
        for key, text, record in zip(keys, texts, self._archive._find_records(keys), strict=True):
            metadata = {name: value for name, value in (record or {}).items() if name != text_field}
            documents.append(None if text is None else Document(id=str(key), page_content=text, metadata=metadata))
        return documents

    def yield_keys(self, *, prefix: str | None = None) -> Iterator[str]:
        return self._archive.ids_with_prefix(prefix) if prefix else iter(self._archive)

    def mset(self, key_value_pairs: Sequence[tuple[str, Document]]) -> None:
        raise NotImplementedError("an archive is read-only; add documents with tunstore.build and tunstore.merge")

    def mdelete(self, keys: Sequence[str]) -> None:
        raise NotImplementedError("an archive is read-only; drop documents with tunstore.merge(drop_ids=...)")
