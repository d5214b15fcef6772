//! tantivy's real doc store with its defaults (LZ4, 16 KiB blocks, a cache of 100 blocks), read by address.

use std::path::{Path, PathBuf};

use anyhow::Result;
use tantivy::directory::{Directory, MmapDirectory};
use tantivy::schema::{Field, STORED, Schema, Value};
use tantivy::store::{StoreReader, StoreWriter};
use tantivy::{IndexSettings, TantivyDocument};

use super::{Built, Sink, Store};
use crate::corpus::Corpus;

const FILE: &str = "documents.store";
const CACHED_BLOCKS: usize = 100;

struct OnDisk(PathBuf, Field);

pub fn build(corpus: &Corpus, folder: &Path) -> Result<Box<dyn Built>> {
    std::fs::create_dir(folder)?;
    let mut schema = Schema::builder();
    let settings = IndexSettings::default();
    let field = schema.add_text_field("text", STORED);
    let schema = schema.build();
    let file = MmapDirectory::open(folder)?.open_write(Path::new(FILE))?;
    let mut writer = StoreWriter::new(file, settings.docstore_compression, settings.docstore_blocksize, true)?;
    for text in corpus.documents() {
        let mut document = TantivyDocument::new();
        document.add_text(field, std::str::from_utf8(text)?);
        writer.store(&document, &schema)?;
    }
    writer.close()?;
    Ok(Box::new(OnDisk(folder.to_owned(), field)))
}

impl Built for OnDisk {
    fn sizes(&self) -> Result<(u64, u64)> {
        let bytes = std::fs::metadata(self.0.join(FILE))?.len();
        Ok((bytes, bytes))
    }

    fn load(&self) -> Result<Box<dyn Store + '_>> {
        let store = StoreReader::open(MmapDirectory::open(&self.0)?.open_read(Path::new(FILE))?, CACHED_BLOCKS)?;
        Ok(Box::new(Reader { store, field: self.1, document: TantivyDocument::new() }))
    }

    fn open_and_fetch(&self, ordinals: &[u64], sink: &mut Sink) -> Result<bool> {
        self.load()?.by_ordinal(ordinals, sink);
        Ok(true)
    }
}

struct Reader {
    store: StoreReader,
    field: Field,
    document: TantivyDocument,
}

impl Store for Reader {
    fn fetch(&mut self, ordinal: usize) -> &[u8] {
        self.document = self.store.get(ordinal as u32).unwrap();
        self.document.get_first(self.field).and_then(|value| value.as_str()).unwrap().as_bytes()
    }
}
