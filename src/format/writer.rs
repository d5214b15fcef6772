//! Appends regions with their page checksums, and at last the header.

use std::io::{self, Seek, Write};

use xxhash_rust::xxh3::Xxh3Default;
use zerocopy::IntoBytes;

use super::PAGE;
use super::records::{Extent, Header, MAGIC, Root, VERSION};

const CACHE_LINE: u64 = 64;
/// The file is written in aligned pieces of this size, which lets Linux cache and map it in huge pages.
const HUGE_PAGE: usize = 2 << 20;

/// Bytes written through [`Write`] make up the current region, until [`RegionWriter::end_region`].
pub(crate) struct RegionWriter<W: Write> {
    out: W,
    unwritten: Vec<u8>,
    position: u64,
    fingerprint: Xxh3Default,
    region_len: u64,
    page: crc32fast::Hasher,
    checksums: Vec<u8>,
}

impl<W: Write + Seek> RegionWriter<W> {
    pub(crate) fn new(out: W) -> Self {
        Self {
            out,
            unwritten: vec![0; Header::BYTES],
            position: Header::BYTES as u64,
            fingerprint: Xxh3Default::new(),
            region_len: 0,
            page: crc32fast::Hasher::new(),
            checksums: Vec::new(),
        }
    }

    pub(crate) fn end_region(&mut self) -> io::Result<Extent> {
        let len = std::mem::take(&mut self.region_len);
        if len == 0 {
            return Ok(Extent::default());
        }
        if !len.is_multiple_of(PAGE as u64) {
            self.end_page();
        }
        let extent = Extent { offset: (self.position - len).into(), len: len.into() };
        let checksums = std::mem::take(&mut self.checksums);
        self.emit(&checksums)?;
        Ok(extent)
    }

    /// Writes a whole region. One of several pages starts on a cache line, so that an index line is one miss.
    pub(crate) fn region(&mut self, bytes: &[u8]) -> io::Result<Extent> {
        if bytes.len() > PAGE {
            let padding = self.position.next_multiple_of(CACHE_LINE) - self.position;
            self.emit(&[0; CACHE_LINE as usize][..padding as usize])?;
        }
        self.write_all(bytes)?;
        self.end_region()
    }

    /// Writes the root and the header, and returns the size of the file.
    pub(crate) fn finish(mut self, root: &Root) -> io::Result<u64> {
        let root = self.region(root.as_bytes())?;
        let mut header = Header {
            magic: MAGIC,
            version: VERSION.into(),
            file_bytes: self.position.into(),
            root,
            fingerprint: self.fingerprint.digest128().to_be_bytes(),
            ..Header::default()
        };
        header.checksum = header.expected_checksum().into();
        self.out.write_all(&self.unwritten)?;
        self.out.rewind()?;
        self.out.write_all(header.as_bytes())?;
        self.out.flush()?;
        Ok(self.position)
    }
}

impl<W: Write> RegionWriter<W> {
    fn emit(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.fingerprint.update(bytes);
        self.position += bytes.len() as u64;
        self.unwritten.extend_from_slice(bytes);
        let whole = self.unwritten.len() / HUGE_PAGE * HUGE_PAGE;
        if whole > 0 {
            self.out.write_all(&self.unwritten[..whole])?;
            self.unwritten.drain(..whole);
        }
        Ok(())
    }

    fn end_page(&mut self) {
        let checksum = std::mem::take(&mut self.page).finalize();
        self.checksums.extend_from_slice(&checksum.to_le_bytes());
    }
}

impl<W: Write> Write for RegionWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = PAGE - (self.region_len % PAGE as u64) as usize;
        let part = &bytes[..bytes.len().min(room)];
        self.emit(part)?;
        self.page.update(part);
        self.region_len += part.len() as u64;
        if part.len() == room {
            self.end_page();
        }
        Ok(part.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
