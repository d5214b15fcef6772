import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.StoredField;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.Query;
import org.apache.lucene.search.ScoreDoc;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.FSDirectory;
import org.apache.lucene.util.QueryBuilder;

/**
 * Searches a Lucene index that stores only ids, and shows the text of the hits from the archive.
 * The first run builds the index from the archive.
 *
 * <p>usage: LuceneSearch ARCHIVE INDEX_FOLDER QUERY
 */
public final class LuceneSearch {
    private static final int HITS = 10;

    public static void main(String[] args) throws IOException {
        if (args.length != 3) {
            System.err.println("usage: LuceneSearch ARCHIVE INDEX_FOLDER QUERY");
            System.exit(2);
        }
        try (Tunstore archive = new Tunstore(args[0]); Directory index = FSDirectory.open(Path.of(args[1]))) {
            if (!DirectoryReader.indexExists(index)) {
                buildIndex(archive, index);
            }
            search(archive, index, args[2]);
        }
    }

    private static void buildIndex(Tunstore archive, Directory index) throws IOException {
        IndexWriterConfig config = new IndexWriterConfig(new StandardAnalyzer()).setCommitOnClose(false);
        try (IndexWriter writer = new IndexWriter(index, config)) {
            long count = archive.count();
            for (long ordinal = 0; ordinal < count; ordinal++) {
                Document document = new Document();
                document.add(new StoredField("id", archive.idAt(ordinal)));
                document.add(new TextField("text", archive.getAt(ordinal, null), Field.Store.NO));
                writer.addDocument(document);
            }
            writer.commit();
        }
    }

    private static void search(Tunstore archive, Directory index, String words) throws IOException {
        Query query = new QueryBuilder(new StandardAnalyzer()).createBooleanQuery("text", words);
        if (query == null) {
            return;
        }
        PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
        try (DirectoryReader reader = DirectoryReader.open(index)) {
            IndexSearcher searcher = new IndexSearcher(reader);
            for (ScoreDoc hit : searcher.search(query, HITS).scoreDocs) {
                String id = searcher.doc(hit.doc).get("id");
                out.println(id + "\t" + archive.get(id, null));
            }
        }
    }
}
