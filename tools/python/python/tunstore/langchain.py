"""An archive as one of LangChain's stores. It needs the extra `tunstore[langchain]`."""

from collections.abc import Iterator, Sequence
from typing import Any

from langchain_core.documents import Document
from langchain_core.stores import BaseStore

import tunstore
from tunstore._paths import StrPath


def _metadata(record: dict[str, Any], text_field: str) -> dict[str, Any]:
    fields = {name: value for name, value in record.items() if name != text_field}
    own = fields.get("metadata")
    return {**own, **fields} if isinstance(own, dict) else fields


class DocumentStore(BaseStore[str, Document]):
    """Read-only. A key is an id or an address, and a document's content is the main text or that passage of it.

    Its metadata is the rest of the record. If the record has an object `metadata`, its keys are there too, so that
    `document.metadata["source"]` works; a field of the record wins a clash.
    """

    def __init__(self, archive: tunstore.Archive | StrPath) -> None:
        self._archive = archive if isinstance(archive, tunstore.Archive) else tunstore.open(archive)

    def mget(self, keys: Sequence[str]) -> list[Document | None]:
        archive = self._archive
        text_field = archive.text_field
        texts = archive.passages(keys)
        present = [key for key, text in zip(keys, texts, strict=True) if text is not None]
        located = [found for found in archive._resolve(present) if found]
        # The whole text of a document is not read for a passage of it.
        has_passages = any(is_passage for _, _, is_passage in located)
        fields = [name for name in archive.fields if name != text_field] if has_passages else None
        records = iter(archive.get_records([key for key, _, _ in located], fields))
        documents: list[Document | None] = []
        for key, text in zip(keys, texts, strict=True):
            if text is None:
                documents.append(None)
                continue
            record = next(records)
            metadata = _metadata(record or {}, text_field)
            documents.append(Document(id=str(key), page_content=text, metadata=metadata))
        return documents

    def yield_keys(self, *, prefix: str | None = None) -> Iterator[str]:
        return self._archive.ids_with_prefix(prefix) if prefix else iter(self._archive)

    def mset(self, key_value_pairs: Sequence[tuple[str, Document]]) -> None:
        raise NotImplementedError("an archive is read-only; add documents with tunstore.build and tunstore.merge")

    def mdelete(self, keys: Sequence[str]) -> None:
        raise NotImplementedError("an archive is read-only; drop documents with tunstore.merge(drop_ids=...)")
