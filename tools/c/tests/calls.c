/* Makes every call of the header, rightly and wrongly. test_c.py builds the archives, and runs this under valgrind.
 * usage: calls FIRST.tun SECOND.tun SHARDS_FOLDER DAMAGED.tun NOT_AN_ARCHIVE */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tunstore.h>

#define DOCUMENTS 300
#define THREADS 4

#define CHECK(condition)                                                                    \
    do {                                                                                    \
        if (!(condition)) {                                                                 \
            fprintf(stderr, "line %d: %s: %s\n", __LINE__, #condition, tunstore_last_error()); \
            exit(1);                                                                        \
        }                                                                                   \
    } while (0)
#define OK(call) CHECK((call) == TUNSTORE_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(tunstore_last_error(), words))
#define REFUSES_NULL(call) FAILS(call, TUNSTORE_INVALID_ARGUMENT, "is NULL")

static int holds(const tunstore_buffer *buffer, const char *text) {
    return buffer->len == strlen(text) && strcmp(buffer->data, text) == 0;
}

static int item_is(const tunstore_batch *batch, size_t index, const char *text) {
    const char *data;
    size_t len;
    tunstore_status status = tunstore_batch_item(batch, index, &data, &len);
    if (!text) return status == TUNSTORE_NOT_FOUND && !data && len == 0;
    return status == TUNSTORE_OK && len == strlen(text) && memcmp(data, text, len) == 0;
}

static tunstore_status get(const tunstore_archive *archive, const char *id, const char *field, tunstore_buffer *text) {
    return tunstore_get(archive, id, strlen(id), field, text);
}

static void single_fetches(const tunstore_archive *archive) {
    tunstore_buffer text = {0};
    uint64_t number;
    size_t fields;
    OK(tunstore_count(archive, &number));
    CHECK(number == DOCUMENTS + 4);
    OK(tunstore_field_count(archive, &fields));
    CHECK(fields == 4);
    OK(tunstore_field_name(archive, 0, &text));
    CHECK(holds(&text, "text"));
    FAILS(tunstore_field_name(archive, fields, &text), TUNSTORE_INVALID_ARGUMENT, "no field 4");

    OK(get(archive, "wine", NULL, &text));
    CHECK(holds(&text, "Cr\xc3\xa8me of the tun"));
    OK(get(archive, "wine#chars=2..5", NULL, &text));
    CHECK(holds(&text, "\xc3\xa8me"));
    OK(get(archive, "wine#bytes=..3", "title", &text));
    CHECK(holds(&text, "Swe"));
    OK(get(archive, "wine#chars=0..1", NULL, &text));
    CHECK(holds(&text, "a stored id"));
    OK(get(archive, "wine", "year", &text));
    CHECK(holds(&text, "1999"));
    OK(get(archive, "wine", "meta.source", &text));
    CHECK(holds(&text, "cellar"));
    OK(get(archive, "bare", NULL, &text));
    CHECK(holds(&text, ""));
    OK(tunstore_get(archive, "a\0b", 3, NULL, &text));
    CHECK(text.len == 3 && memcmp(text.data, "x\0y", 4) == 0);
    OK(tunstore_find(archive, "wine and more", 4, &number));
    OK(tunstore_id_at(archive, number, &text));
    CHECK(holds(&text, "wine"));
    OK(tunstore_get_at(archive, number, "title", &text));
    CHECK(holds(&text, "Sweet"));

    FAILS(get(archive, "beer", NULL, &text), TUNSTORE_NOT_FOUND, "\"beer\"");
    CHECK(holds(&text, ""));
    FAILS(get(archive, "beer#chars=0..1", NULL, &text), TUNSTORE_NOT_FOUND, "beer");
    FAILS(get(archive, "bare", "title", &text), TUNSTORE_NOT_FOUND, "\"title\"");
    FAILS(get(archive, "bare", "year", &text), TUNSTORE_NOT_FOUND, "\"year\"");
    CHECK(holds(&text, ""));
    FAILS(get(archive, "wine", "tilte", &text), TUNSTORE_INVALID_ARGUMENT, "no field \"tilte\"");
    FAILS(get(archive, "wine#chars=9..2", NULL, &text), TUNSTORE_BAD_PASSAGE, "wine#chars=9..2");
    FAILS(get(archive, "wine#chars=99..", NULL, &text), TUNSTORE_BAD_PASSAGE, "past the end");
    FAILS(get(archive, "\xff", NULL, &text), TUNSTORE_INVALID_ARGUMENT, "UTF-8");
    FAILS(tunstore_get(archive, "a", (size_t)-1, NULL, &text), TUNSTORE_INVALID_ARGUMENT, "length");
    FAILS(tunstore_find(archive, "beer", 4, &number), TUNSTORE_NOT_FOUND, "beer");
    FAILS(tunstore_get_at(archive, UINT64_MAX, NULL, &text), TUNSTORE_NOT_FOUND, "ordinal");
    FAILS(tunstore_id_at(archive, DOCUMENTS + 4, &text), TUNSTORE_NOT_FOUND, "ordinal");
    tunstore_buffer_free(&text);
    CHECK(!text.data && text.len == 0 && text.capacity == 0);
    tunstore_buffer_free(&text);
}

static void batches(const tunstore_archive *archive) {
    const char *ids[] = {"doc7", "beer", "bare", "wine", "wine#chars=6.."};
    const size_t lens[] = {4, 4, 4, 4, 14};
    const uint64_t ordinals[] = {DOCUMENTS, 7, DOCUMENTS + 4};
    const char *data;
    size_t len;
    tunstore_batch *batch;
    OK(tunstore_batch_new(&batch));
    /* The fifth is an address, which takes the batch another way. */
    for (size_t count = 4; count <= 5; count++) {
        OK(tunstore_get_many(archive, ids, lens, count, NULL, batch));
        CHECK(item_is(batch, 0, "Cask 7 holds wine.") && item_is(batch, 1, NULL) && item_is(batch, 2, ""));
        FAILS(tunstore_batch_item(batch, count, &data, &len), TUNSTORE_INVALID_ARGUMENT, "no item");
    }
    CHECK(item_is(batch, 4, "of the tun"));
    OK(tunstore_get_many(archive, ids, lens, 4, "year", batch));
    CHECK(item_is(batch, 0, NULL) && item_is(batch, 1, NULL) && item_is(batch, 2, NULL) && item_is(batch, 3, "1999"));
    OK(tunstore_get_many_at(archive, ordinals, 2, "title", batch));
    CHECK(item_is(batch, 0, "Sweet") && item_is(batch, 1, NULL));
    OK(tunstore_ids_at(archive, ordinals, 2, batch));
    CHECK(item_is(batch, 0, "wine") && item_is(batch, 1, "doc7"));
    FAILS(tunstore_get_many_at(archive, ordinals, 3, NULL, batch), TUNSTORE_NOT_FOUND, "ordinal");
    FAILS(tunstore_batch_item(batch, 0, &data, &len), TUNSTORE_INVALID_ARGUMENT, "has 0");
    FAILS(tunstore_get_many(archive, ids, lens, 1, "tilte", batch), TUNSTORE_INVALID_ARGUMENT, "tilte");
    OK(tunstore_get_many(archive, NULL, NULL, 0, NULL, batch));
    tunstore_batch_free(batch);
}

static void null_arguments(const tunstore_archive *archive) {
    tunstore_archive *opened;
    tunstore_buffer text = {0};
    tunstore_batch *batch;
    const char *ids[] = {"wine", NULL};
    const size_t lens[] = {4, 0};
    uint64_t number = 0;
    const char *data;
    size_t len;
    OK(tunstore_batch_new(&batch));
    REFUSES_NULL(tunstore_open(NULL, &opened));
    CHECK(!opened);
    REFUSES_NULL(tunstore_open("a.tun", NULL));
    REFUSES_NULL(tunstore_open_many(NULL, 1, &opened));
    REFUSES_NULL(tunstore_open_many(ids, 2, &opened));
    REFUSES_NULL(tunstore_count(NULL, &number));
    REFUSES_NULL(tunstore_count(archive, NULL));
    REFUSES_NULL(tunstore_field_count(NULL, &len));
    REFUSES_NULL(tunstore_field_count(archive, NULL));
    REFUSES_NULL(tunstore_field_name(NULL, 0, &text));
    REFUSES_NULL(tunstore_field_name(archive, 0, NULL));
    REFUSES_NULL(tunstore_find(NULL, "a", 1, &number));
    REFUSES_NULL(tunstore_find(archive, NULL, 0, &number));
    REFUSES_NULL(tunstore_find(archive, "a", 1, NULL));
    REFUSES_NULL(tunstore_id_at(NULL, 0, &text));
    REFUSES_NULL(tunstore_id_at(archive, 0, NULL));
    REFUSES_NULL(tunstore_get(NULL, "a", 1, NULL, &text));
    REFUSES_NULL(tunstore_get(archive, NULL, 1, NULL, &text));
    REFUSES_NULL(tunstore_get(archive, "a", 1, NULL, NULL));
    REFUSES_NULL(tunstore_get_at(NULL, 0, NULL, &text));
    REFUSES_NULL(tunstore_get_at(archive, 0, NULL, NULL));
    REFUSES_NULL(tunstore_batch_new(NULL));
    REFUSES_NULL(tunstore_get_many(NULL, ids, lens, 1, NULL, batch));
    REFUSES_NULL(tunstore_get_many(archive, NULL, lens, 1, NULL, batch));
    REFUSES_NULL(tunstore_get_many(archive, ids, NULL, 1, NULL, batch));
    REFUSES_NULL(tunstore_get_many(archive, ids, lens, 2, NULL, batch));
    REFUSES_NULL(tunstore_get_many(archive, ids, lens, 1, NULL, NULL));
    REFUSES_NULL(tunstore_get_many_at(NULL, &number, 1, NULL, batch));
    REFUSES_NULL(tunstore_get_many_at(archive, NULL, 1, NULL, batch));
    REFUSES_NULL(tunstore_get_many_at(archive, &number, 1, NULL, NULL));
    REFUSES_NULL(tunstore_ids_at(NULL, &number, 1, batch));
    REFUSES_NULL(tunstore_ids_at(archive, NULL, 1, batch));
    REFUSES_NULL(tunstore_ids_at(archive, &number, 1, NULL));
    REFUSES_NULL(tunstore_batch_item(NULL, 0, &data, &len));
    REFUSES_NULL(tunstore_batch_item(batch, 0, NULL, &len));
    REFUSES_NULL(tunstore_batch_item(batch, 0, &data, NULL));
    tunstore_buffer_free(NULL);
    tunstore_batch_free(NULL);
    tunstore_close(NULL);
    tunstore_buffer_free(&text);
    tunstore_batch_free(batch);
}

/* Each thread has its own last error, which begins empty. */
static void *fetch_all(void *archive) {
    tunstore_buffer text = {0};
    char id[32];
    char expected[64];
    CHECK(*tunstore_last_error() == 0);
    for (int number = 0; number < DOCUMENTS; number++) {
        sprintf(id, "doc%d", number);
        sprintf(expected, "Cask %d holds wine.", number);
        OK(get(archive, id, NULL, &text));
        CHECK(holds(&text, expected));
        sprintf(id, "%p", (void *)&text);
        FAILS(get(archive, id, NULL, &text), TUNSTORE_NOT_FOUND, id);
    }
    tunstore_buffer_free(&text);
    return NULL;
}

static void many_threads(tunstore_archive *archive) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) CHECK(pthread_create(&threads[i], NULL, fetch_all, archive) == 0);
    for (int i = 0; i < THREADS; i++) CHECK(pthread_join(threads[i], NULL) == 0);
}

static void check_set(tunstore_archive *archive) {
    tunstore_buffer text = {0};
    uint64_t count;
    OK(tunstore_count(archive, &count));
    CHECK(count == DOCUMENTS + 5);
    OK(get(archive, "doc7", NULL, &text));
    tunstore_close(archive);
    CHECK(holds(&text, "Refilled."));
    tunstore_buffer_free(&text);
}

static void bad_files(const char *damaged, const char *other) {
    tunstore_archive *archive;
    tunstore_buffer text = {0};
    FAILS(tunstore_open("no-such.tun", &archive), TUNSTORE_IO_ERROR, "no-such.tun");
    FAILS(tunstore_open(other, &archive), TUNSTORE_NOT_AN_ARCHIVE, other);
    FAILS(tunstore_open_many(NULL, 0, &archive), TUNSTORE_INVALID_ARGUMENT, "no location");
    OK(tunstore_open(damaged, &archive));
    FAILS(tunstore_get_at(archive, 0, NULL, &text), TUNSTORE_DAMAGED, damaged);
    CHECK(text.len == 0);
    tunstore_buffer_free(&text);
    tunstore_close(archive);
}

int main(int argc, char **argv) {
    tunstore_archive *archive;
    CHECK(argc == 6);
    OK(tunstore_open(argv[1], &archive));
    many_threads(archive);
    single_fetches(archive);
    batches(archive);
    null_arguments(archive);
    tunstore_close(archive);
    OK(tunstore_open_many((const char *const *)argv + 1, 2, &archive));
    check_set(archive);
    OK(tunstore_open(argv[3], &archive));
    check_set(archive);
    bad_files(argv[4], argv[5]);
    puts("all calls are right");
    return 0;
}
