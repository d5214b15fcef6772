import com.sun.jna.Memory;
import com.sun.jna.Native;
import com.sun.jna.Pointer;
import java.io.IOException;
import java.nio.charset.StandardCharsets;

/**
 * An open archive, read through JNA on a 64-bit machine. Each object has one buffer, so give each thread its own.
 * libtunstore must be on LD_LIBRARY_PATH or on jna.library.path.
 */
public final class Tunstore implements AutoCloseable {
    private static final int OK = 0;
    private static final int NOT_FOUND = 1;

    static {
        Native.register("tunstore");
    }

    private static native int tunstore_open(byte[] location, Pointer archive);

    private static native void tunstore_close(Pointer archive);

    private static native int tunstore_count(Pointer archive, Pointer count);

    private static native int tunstore_id_at(Pointer archive, long ordinal, Pointer id);

    private static native int tunstore_get(Pointer archive, byte[] id, long idLength, byte[] field, Pointer text);

    private static native int tunstore_get_at(Pointer archive, long ordinal, byte[] field, Pointer text);

    private static native void tunstore_buffer_free(Pointer buffer);

    private static native Pointer tunstore_last_error();

    /** A tunstore_buffer: the pointer, the length and the capacity. */
    private final Memory buffer = new Memory(24);
    private Pointer archive;

    public Tunstore(String location) throws IOException {
        buffer.clear();
        Memory out = new Memory(8);
        check(tunstore_open(cString(location), out));
        archive = out.getPointer(0);
    }

    public long count() throws IOException {
        Memory out = new Memory(8);
        check(tunstore_count(archive, out));
        return out.getLong(0);
    }

    public String idAt(long ordinal) throws IOException {
        return text(tunstore_id_at(archive, ordinal, buffer));
    }

    /** The text at an id or an address, or null if there is none. A null field means the main text. */
    public String get(String id, String field) throws IOException {
        byte[] bytes = id.getBytes(StandardCharsets.UTF_8);
        return text(tunstore_get(archive, bytes, bytes.length, cString(field), buffer));
    }

    public String getAt(long ordinal, String field) throws IOException {
        return text(tunstore_get_at(archive, ordinal, cString(field), buffer));
    }

    @Override
    public void close() {
        tunstore_buffer_free(buffer);
        tunstore_close(archive);
        archive = null;
    }

    private String text(int status) throws IOException {
        if (status == NOT_FOUND) {
            return null;
        }
        check(status);
        byte[] bytes = buffer.getPointer(0).getByteArray(0, (int) buffer.getLong(8));
        return new String(bytes, StandardCharsets.UTF_8);
    }

    private static void check(int status) throws IOException {
        if (status != OK) {
            throw new IOException(tunstore_last_error().getString(0, "UTF-8"));
        }
    }

    private static byte[] cString(String text) {
        return text == null ? null : Native.toByteArray(text, StandardCharsets.UTF_8);
    }
}
