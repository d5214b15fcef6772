/* tunstore: fetch any document or passage from a compressed archive.
 *
 *     tunstore_archive *archive;
 *     tunstore_buffer text = {0};
 *     if (tunstore_open("corpus.tun", &archive) != TUNSTORE_OK) puts(tunstore_last_error());
 *     else if (tunstore_get(archive, "doc7", 4, NULL, &text) == TUNSTORE_OK) puts(text.data);
 *     tunstore_buffer_free(&text);
 *     tunstore_close(archive);
 *
 * Errors.     A call that can fail returns a status, and tunstore_last_error() then says why. A NULL argument gives
 *             TUNSTORE_INVALID_ARGUMENT, unless the call says that it may be NULL.
 * Ownership.  The library keeps no pointer that you pass in. You free what tunstore_open() and tunstore_batch_new()
 *             give you, and each buffer, with the library's own function for it and never with free().
 * Threads.    Any number of threads may use one archive at once. A buffer or a batch serves one thread at a time.
 * Strings.    An id is UTF-8 with a length, and needs no zero at its end. Locations and field names end with a zero.
 *
 * An "ordinal" is a document's place in stored order, from 0. An "address" names a passage: "doc7#chars=100..400"
 * counts Unicode code points, and "doc7#bytes=100..400" counts bytes.
 */
#ifndef TUNSTORE_H
#define TUNSTORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One of the values below. A later release may add more, so treat any other as a failure. */
typedef int32_t tunstore_status;

enum {
    TUNSTORE_OK = 0,
    /* No document has the id or the ordinal, or the document has no value or null in the field that was named. */
    TUNSTORE_NOT_FOUND = 1,
    /* A pointer is NULL, a string is not UTF-8, an index is out of range, or the archive has no such field. */
    TUNSTORE_INVALID_ARGUMENT = 2,
    /* The range of an address is malformed, or starts past the end of the text. */
    TUNSTORE_BAD_PASSAGE = 3,
    /* The file or the server cannot be read. */
    TUNSTORE_IO_ERROR = 4,
    TUNSTORE_NOT_AN_ARCHIVE = 5,
    /* The archive was written by a newer release. */
    TUNSTORE_UNSUPPORTED = 6,
    /* A part of the archive fails its checksum. Other documents may still be read. */
    TUNSTORE_DAMAGED = 7,
    /* The file changed while it was open. Open it again. */
    TUNSTORE_CHANGED = 8,
    /* A fault in the library itself. Please report it. */
    TUNSTORE_INTERNAL_ERROR = 9
};

typedef struct tunstore_archive tunstore_archive;
typedef struct tunstore_batch tunstore_batch;

/* Receives one text. Start with all members zero, and pass the same buffer to call after call: it then allocates only
 * when it must grow. Each call replaces the text, and may move it. After TUNSTORE_OK, `data` has `len` bytes and then a
 * zero. After any other status `len` is 0. Do not change `data` or `capacity`, or copy a buffer that is in use. */
typedef struct tunstore_buffer {
    char *data;
    size_t len;
    size_t capacity;
} tunstore_buffer;

/* Frees a buffer's memory and sets its members to zero, so it may be used again. NULL does nothing. */
void tunstore_buffer_free(tunstore_buffer *buffer);

/* The message of the calling thread's last failure, or "" if it has had none. The library owns the string, which stays
 * valid until that thread's next call into the library. */
const char *tunstore_last_error(void);

/* ---- Opening ---- */

/* Opens a file, a URL (http, https, s3, gs or az), or a folder or prefix of shards. Credentials come from the environment.
 * You own *archive, which is NULL after a failure. */
tunstore_status tunstore_open(const char *location, tunstore_archive **archive);

/* Opens several archives as one. Ordinals run through them in order, and of two documents with one id the later is found. */
tunstore_status tunstore_open_many(const char *const *locations, size_t count, tunstore_archive **archive);

/* Frees an archive, which no other thread may be using. Buffers and batches stay valid. NULL does nothing. */
void tunstore_close(tunstore_archive *archive);

/* ---- What an archive holds ---- */

/* The number of documents. */
tunstore_status tunstore_count(const tunstore_archive *archive, uint64_t *count);

/* The number of fields, and the name of each. Field 0 is the main text. */
tunstore_status tunstore_field_count(const tunstore_archive *archive, size_t *count);
tunstore_status tunstore_field_name(const tunstore_archive *archive, size_t index, tunstore_buffer *name);

/* From an id to its ordinal, and back. */
tunstore_status tunstore_find(const tunstore_archive *archive, const char *id, size_t id_len, uint64_t *ordinal);
tunstore_status tunstore_id_at(const tunstore_archive *archive, uint64_t ordinal, tunstore_buffer *id);

/* ---- Fetching one text ----
 *
 * `field` may be NULL for the main text, which is empty in a document that has none. Otherwise it is a field's name, or a
 * path such as "metadata.source" or "messages[3].content". A number, a list or an object comes as its JSON, and so do the
 * several values of a path such as "messages[].role". An address may name its own field: "run7#field=messages[3].content". */

/* Takes an id or an address. */
tunstore_status tunstore_get(const tunstore_archive *archive, const char *id, size_t id_len, const char *field,
                             tunstore_buffer *text);
tunstore_status tunstore_get_at(const tunstore_archive *archive, uint64_t ordinal, const char *field,
                                tunstore_buffer *text);

/* ---- Fetching many ----
 *
 * A batch waits for all its reads at once, so from a disk or a URL it is much quicker than a loop. Each call replaces the
 * items of `batch`, which has none after a failure. The arrays may be NULL if `count` is 0. */

/* You own *batch. Use it for call after call, and with any archive. */
tunstore_status tunstore_batch_new(tunstore_batch **batch);

/* NULL does nothing. */
void tunstore_batch_free(tunstore_batch *batch);

/* Takes ids or addresses. An unknown id is no failure: its item is TUNSTORE_NOT_FOUND. */
tunstore_status tunstore_get_many(const tunstore_archive *archive, const char *const *ids, const size_t *id_lens,
                                  size_t count, const char *field, tunstore_batch *batch);

/* An ordinal past the last document fails the whole call, with TUNSTORE_NOT_FOUND. */
tunstore_status tunstore_get_many_at(const tunstore_archive *archive, const uint64_t *ordinals, size_t count,
                                     const char *field, tunstore_batch *batch);
tunstore_status tunstore_ids_at(const tunstore_archive *archive, const uint64_t *ordinals, size_t count,
                                tunstore_batch *batch);

/* The item at a place in the batch, in the order that was asked for. The batch owns *data, which has *len bytes and NO
 * zero after them. It stays valid until the batch is filled again or freed. After a failure it is NULL, and *len is 0. */
tunstore_status tunstore_batch_item(const tunstore_batch *batch, size_t index, const char **data, size_t *len);

#ifdef __cplusplus
}
#endif

#endif
