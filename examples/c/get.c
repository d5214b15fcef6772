/* Prints the documents or the passages that are named.
 * usage: get ARCHIVE ID_OR_ADDRESS... */
#include <stdio.h>
#include <string.h>
#include <tunstore.h>

int main(int argc, char **argv) {
    if (argc < 3) {
        fputs("usage: get ARCHIVE ID_OR_ADDRESS...\n", stderr);
        return 2;
    }
    tunstore_archive *archive;
    tunstore_buffer text = {0};
    tunstore_status status = tunstore_open(argv[1], &archive);
    for (int i = 2; i < argc && status == TUNSTORE_OK; i++) {
        status = tunstore_get(archive, argv[i], strlen(argv[i]), NULL, &text);
        if (status == TUNSTORE_OK) puts(text.data);
    }
    if (status != TUNSTORE_OK) fprintf(stderr, "%s\n", tunstore_last_error());
    tunstore_buffer_free(&text);
    tunstore_close(archive);
    return status != TUNSTORE_OK;
}
