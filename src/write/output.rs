//! Where an archive is written: a file or an object, which appears only when it is whole and replaces only an archive.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tempfile::SpooledTempFile;

use super::replacement::Replacement;
use crate::format::records::MAGIC;
use crate::location::{shown, url_of};
#[cfg(feature = "remote")]
use crate::storage::Target;
use crate::{Error, OpenOptions, Result};

pub(super) struct Output {
    /// As errors give it.
    pub path: PathBuf,
    pub scratch: Scratch,
    destination: Destination,
}

enum Destination {
    Local(Replacement),
    /// The header is written last and lies first, so the archive waits in a file until it is whole.
    #[cfg(feature = "remote")]
    Bucket(File, Target),
}

/// Makes nameless files in the output's folder, where there must be room anyway.
#[derive(Clone)]
pub(super) struct Scratch(pub PathBuf);

impl Scratch {
    /// It stays in memory up to `in_memory` bytes.
    pub(super) fn file(&self, in_memory: usize) -> SpooledTempFile {
        tempfile::spooled_tempfile_in(in_memory, &self.0)
    }
}

impl Output {
    pub(super) fn create(path: &Path, options: &OpenOptions) -> Result<Self> {
        if let Some(url) = url_of(path) {
            return Self::for_bucket(url, options);
        }
        refuse_other_files(path)?;
        let file = Replacement::create(path)?;
        Ok(Self {
            path: file.path.clone(),
            scratch: Scratch(file.folder.clone()),
            destination: Destination::Local(file),
        })
    }

    #[cfg(feature = "remote")]
    fn for_bucket(url: &str, options: &OpenOptions) -> Result<Self> {
        let (bucket, path, folder) = (Target::writable(url, options)?, PathBuf::from(shown(url)), std::env::temp_dir());
        if url.ends_with('/') || url.matches('/').count() < 3 {
            return Err(Error::Options(format!("{}: is a prefix; give the archive a name under it", path.display())));
        }
        refuse_other_content(&path, Some(&bucket.start(MAGIC.len() as u64)?))?;
        let file = tempfile::tempfile_in(&folder).map_err(Error::io(&folder))?;
        // It is that folder which can run out of room. The bucket names itself.
        let path = format!("{}, while it waits in {}", path.display(), folder.display()).into();
        Ok(Self { path, scratch: Scratch(folder), destination: Destination::Bucket(file, bucket) })
    }

    #[cfg(not(feature = "remote"))]
    fn for_bucket(url: &str, _: &OpenOptions) -> Result<Self> {
        Err(crate::storage::needs_remote(url.as_ref()))
    }

    pub(super) fn handle(&self) -> io::Result<File> {
        match &self.destination {
            Destination::Local(local) => local.file.try_clone(),
            #[cfg(feature = "remote")]
            Destination::Bucket(file, _) => file.try_clone(),
        }
    }

    /// Returns warnings.
    pub(super) fn commit(self) -> Result<Vec<String>> {
        match self.destination {
            Destination::Local(local) => local.commit(refuse_other_files),
            #[cfg(feature = "remote")]
            Destination::Bucket(mut file, bucket) => {
                let len =
                    io::Seek::rewind(&mut file).and_then(|()| file.metadata()).map_err(Error::io(&self.path))?.len();
                bucket.write(file, len).map(|()| Vec::new())
            }
        }
    }
}

fn refuse_other_files(path: &Path) -> Result<()> {
    let Ok(existing) = fs::metadata(path) else { return Ok(()) };
    let mut start = Vec::new();
    if existing.is_file() {
        File::open(path)
            .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
            .map_err(Error::io(path))?;
    }
    refuse_other_content(path, existing.is_file().then_some(&start))
}

/// `start` is the first bytes of a file. An empty one holds nothing to lose, and is what `mktemp` leaves.
fn refuse_other_content(path: &Path, start: Option<&[u8]>) -> Result<()> {
    if start.is_some_and(|start| start.is_empty() || start == MAGIC) {
        return Ok(());
    }
    let cause = "exists and is not an archive, so it will not be overwritten; choose another name";
    Err(Error::Options(format!("{}: {cause}", shown(path))))
}
