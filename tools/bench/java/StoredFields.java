import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.apache.lucene.codecs.lucene87.Lucene87Codec;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.StoredField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.MMapDirectory;

/**
 * Lucene's stored fields beside an archive, from Java: the size, and the time from a hit to its text as a String.
 * The indexes hold stored fields and nothing else. It needs examples/java/Tunstore.java.
 *
 * <p>usage: StoredFields ARCHIVE FOLDER TEXT_FIELD OTHER_FIELD...
 */
public final class StoredFields {
    private static final int FETCHES = 2000;
    private static final int TURNS = 15;

    interface Fetch {
        String text(int hit) throws IOException;
    }

    record Store(String name, long bytes, Fetch fetch) {}

    record Index(DirectoryReader reader, long bytes) {}

    static Index build(Tunstore archive, Path folder, Lucene87Codec.Mode mode, List<String> fields) throws IOException {
        Directory directory = new MMapDirectory(folder);
        IndexWriterConfig config = new IndexWriterConfig().setCodec(new Lucene87Codec(mode));
        config.setOpenMode(IndexWriterConfig.OpenMode.CREATE).setRAMBufferSizeMB(1024);
        try (IndexWriter writer = new IndexWriter(directory, config)) {
            for (long ordinal = 0; ordinal < archive.count(); ordinal++) {
                Document document = new Document();
                for (String field : fields) {
                    String value = archive.getAt(ordinal, field);
                    if (value != null) {
                        document.add(new StoredField(field, value));
                    }
                }
                document.add(new StoredField("id", archive.idAt(ordinal)));
                writer.addDocument(document);
            }
            writer.forceMerge(1);
        }
        long bytes = 0;
        for (String file : directory.listAll()) {
            bytes += directory.fileLength(file);
        }
        return new Index(DirectoryReader.open(directory), bytes);
    }

    static Store lucene(String name, Index index, String text) {
        return new Store(name, index.bytes(), hit -> index.reader().document(hit, Set.of(text)).get(text));
    }

    public static void main(String[] args) throws IOException {
        Tunstore archive = new Tunstore(args[0]);
        long archiveBytes = Files.size(Path.of(args[0]));
        Path folder = Path.of(args[1]);
        List<String> fields = List.of(args).subList(2, args.length);
        Index fast = build(archive, folder.resolve("fast"), Lucene87Codec.Mode.BEST_SPEED, fields);
        Index small = build(archive, folder.resolve("small"), Lucene87Codec.Mode.BEST_COMPRESSION, fields);
        Index ids = build(archive, folder.resolve("ids"), Lucene87Codec.Mode.BEST_SPEED, List.of());
        Fetch byStoredId = hit -> archive.get(ids.reader().document(hit).get("id"), null);
        List<Store> stores = List.of(
                lucene("Lucene, `BEST_SPEED`", fast, fields.get(0)),
                lucene("Lucene, `BEST_COMPRESSION`", small, fields.get(0)),
                new Store("tunstore, by the id that Lucene stores", archiveBytes + ids.bytes(), byStoredId),
                new Store("tunstore, by ordinal", archiveBytes, hit -> archive.getAt(hit, null)));

        double[][] micros = new double[stores.size()][TURNS];
        Random random = new Random(1);
        for (int turn = 0; turn < TURNS; turn++) {
            int[] hits = random.ints(FETCHES, 0, (int) archive.count()).toArray();
            String[] expected = null;
            for (int store = 0; store < stores.size(); store++) {
                String[] texts = new String[FETCHES];
                long start = System.nanoTime();
                for (int i = 0; i < FETCHES; i++) {
                    texts[i] = stores.get(store).fetch().text(hits[i]);
                }
                micros[store][turn] = (System.nanoTime() - start) / 1000.0 / FETCHES;
                if (expected != null && !Arrays.equals(texts, expected)) {
                    throw new IllegalStateException("the stores differ");
                }
                expected = texts;
            }
        }
        System.out.println("| store | MB | microseconds a hit |\n| --- | --- | --- |");
        for (int store = 0; store < stores.size(); store++) {
            Arrays.sort(micros[store]);
            Store measured = stores.get(store);
            System.out.printf("| %s | %.1f | %.1f |%n", measured.name(), measured.bytes() / 1e6, micros[store][TURNS / 2]);
        }
    }
}
