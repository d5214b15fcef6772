//! Appends regions with their page checksums, and at last the directory and the header.

use std::io::{self, Read, Seek, Write};

use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};
use zerocopy::IntoBytes;

use super::contents::Contents;
use super::pages::{MAX_PAYLOAD, checksum};
use super::records::{Extent, Header, MAGIC, SEGMENT_MAGIC, Trailer, VERSION};
use crate::storage::PAGE;

/// The file is written in aligned pieces of this size, which lets Linux cache and map it in huge pages.
const HUGE_PAGE: usize = 2 << 20;

pub(crate) struct RegionWriter<W> {
    out: W,
    unwritten: Vec<u8>,
    position: u64,
    fingerprint: Xxh3Default,
}

impl<W: Write + Seek> RegionWriter<W> {
    pub(crate) fn new(out: W) -> Self {
        let unwritten = vec![0; Header::BYTES];
        let position = Header::BYTES as u64;
        Self { out, unwritten, position, fingerprint: Xxh3Default::new() }
    }

    /// Writes a region that is an array of things of `unit` bytes, up to 64. No page will end inside one.
    pub(crate) fn region(&mut self, bytes: &[u8], unit: usize) -> io::Result<Extent> {
        self.pages(&mut { bytes }, bytes.len() as u64, xxh3_64(bytes), unit)
    }

    /// Likewise, from all of a file.
    pub(crate) fn region_from(&mut self, file: &mut (impl Read + Seek), unit: usize) -> io::Result<Extent> {
        let mut hash = Xxh3Default::new();
        let mut piece = vec![0; 1 << 16];
        file.rewind()?;
        while let len @ 1.. = file.read(&mut piece)? {
            hash.update(&piece[..len]);
        }
        let len = file.stream_position()?;
        file.rewind()?;
        self.pages(&mut io::BufReader::with_capacity(piece.len(), file), len, hash.digest(), unit)
    }

    fn pages(&mut self, bytes: &mut impl Read, len: u64, hash: u64, unit: usize) -> io::Result<Extent> {
        if len == 0 {
            return Ok(Extent::default());
        }
        let salt = hash as u32;
        let payload = MAX_PAYLOAD / unit * unit;
        let skew = self.within_page();
        if skew as u64 + len > payload as u64 {
            let aligned = skew.next_multiple_of(unit);
            self.pad(if aligned < payload { aligned } else { PAGE } - skew)?;
        }
        let extent = Extent {
            offset: self.position.into(),
            len: len.into(),
            salt: salt.into(),
            payload: (payload as u16).into(),
        };
        let mut left = len;
        let mut buffer = [0; PAGE];
        for page in 0.. {
            let data = &mut buffer[..left.min((payload - self.within_page()) as u64) as usize];
            bytes.read_exact(data)?;
            self.emit(data)?;
            self.emit(&checksum(salt, page, data).to_le_bytes())?;
            left -= data.len() as u64;
            if left == 0 {
                break;
            }
            self.pad((PAGE - self.within_page()) % PAGE)?;
        }
        Ok(extent)
    }

    /// Ends a segment with a directory of its own, and the trailer that leads to that.
    pub(crate) fn end_segment(&mut self, contents: &Contents) -> io::Result<()> {
        let directory = self.region(&contents.to_bytes(), 1)?;
        self.emit(Trailer { magic: SEGMENT_MAGIC, directory }.as_bytes())
    }

    /// Writes the directory and the header, and returns the size of the file.
    pub(crate) fn finish(mut self, contents: &Contents) -> io::Result<u64> {
        let directory = self.region(&contents.to_bytes(), 1)?;
        let mut header = Header {
            magic: MAGIC,
            version: VERSION.into(),
            directory_salt: directory.salt,
            directory_payload: directory.payload,
            file_bytes: self.position.into(),
            directory_offset: directory.offset,
            directory_len: directory.len,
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

    fn within_page(&self) -> usize {
        (self.position % PAGE as u64) as usize
    }

    fn pad(&mut self, bytes: usize) -> io::Result<()> {
        self.emit(&[0; PAGE][..bytes])
    }

    fn emit(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.fingerprint.update(bytes);
        self.position += bytes.len() as u64;
        self.unwritten.extend_from_slice(bytes);
        if self.unwritten.len() >= HUGE_PAGE {
            self.out.write_all(&self.unwritten[..HUGE_PAGE])?;
            self.unwritten.drain(..HUGE_PAGE);
        }
        Ok(())
    }
}
