//! The file being written, which takes its name only when it is whole and on disk.
//!
//! On Linux it has no name at all until then, so a killed build leaves nothing behind. Elsewhere it has a hidden name
//! and is locked while its build lives; the next build to the same path removes those that are not locked.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tempfile::{SpooledTempFile, TempPath};

use crate::format::records::MAGIC;
use crate::location::{shown, url_of};
#[cfg(feature = "remote")]
use crate::storage::Target;
use crate::{Error, OpenOptions, Result};

const SUFFIX: &str = ".tunstore-partial";

pub(super) struct Output {
    pub path: PathBuf,
    pub scratch: Scratch,
    file: File,
    name: Option<TempPath>,
    /// Where the file goes once it is whole, if that is a bucket.
    #[cfg(feature = "remote")]
    bucket: Option<Target>,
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
        // A link stays a link: the archive that it leads to is replaced.
        let target = if path.is_symlink() { fs::canonicalize(path).map_err(Error::io(path))? } else { path.to_owned() };
        let folder =
            target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new(".")).to_owned();
        fs::metadata(&folder).map_err(Error::io(&folder))?;
        remove_abandoned(&folder, &target);
        let (file, name) = match nameless::create(&folder) {
            Some(file) => (file, None),
            None => create_named(&folder, &target).map(|(file, name)| (file, Some(name))).map_err(Error::io(path))?,
        };
        Ok(Self {
            path: target,
            scratch: Scratch(folder),
            file,
            name,
            #[cfg(feature = "remote")]
            bucket: None,
        })
    }

    /// The header is written last and lies first, so the archive waits in the temporary folder.
    #[cfg(feature = "remote")]
    fn for_bucket(url: &str, options: &OpenOptions) -> Result<Self> {
        let (bucket, path, folder) = (Target::writable(url, options)?, PathBuf::from(shown(url)), std::env::temp_dir());
        if url.ends_with('/') || url.matches('/').count() < 3 {
            return Err(Error::Options(format!("{}: is a prefix; give the archive a name under it", path.display())));
        }
        refuse_other_content(&path, Some(&bucket.start(MAGIC.len() as u64)?))?;
        let file = tempfile::tempfile_in(&folder).map_err(Error::io(&folder))?;
        Ok(Self { path, scratch: Scratch(folder), file, name: None, bucket: Some(bucket) })
    }

    #[cfg(not(feature = "remote"))]
    fn for_bucket(url: &str, _: &OpenOptions) -> Result<Self> {
        Err(crate::storage::needs_remote(url.as_ref()))
    }

    pub(super) fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    pub(super) fn commit(self) -> Result<()> {
        let (folder, failed) = (&self.scratch.0, Error::io(&self.path));
        #[cfg(feature = "remote")]
        if let Some(bucket) = &self.bucket {
            let len = self.file.metadata().map_err(&failed)?.len();
            io::Seek::rewind(&mut &self.file).map_err(&failed)?;
            return bucket.write(&self.file, len);
        }
        if let Ok(old) = fs::metadata(&self.path) {
            // A private archive stays private. Not every file system has permissions.
            let _ = self.file.set_permissions(old.permissions());
        }
        self.file.sync_all().map_err(&failed)?;
        refuse_other_files(&self.path)?;
        let name = match self.name {
            Some(name) => name,
            None => with_hidden_name(folder, &self.path, |name| nameless::link(&self.file, name)).map_err(&failed)?.1,
        };
        name.persist(&self.path).map_err(|error| failed(error.error))?;
        // Not every system can sync a folder, and the archive is in place either way.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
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

/// From a hash of the target's name, which may itself be as long as a name can be.
fn hidden_prefix(target: &Path) -> String {
    format!(".{:08x}-", crc32fast::hash(target.file_name().unwrap_or_default().as_encoded_bytes()))
}

fn with_hidden_name<T>(
    folder: &Path,
    target: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    Ok(tempfile::Builder::new().prefix(&hidden_prefix(target)).suffix(SUFFIX).make_in(folder, make)?.into_parts())
}

fn create_named(folder: &Path, target: &Path) -> io::Result<(File, TempPath)> {
    loop {
        let (file, name) = with_hidden_name(folder, target, |name| File::create_new(name))?;
        // Another build may have swept it away before it was locked. Without locks, nothing is ever swept.
        if file.lock().is_err() || name.exists() {
            return Ok((file, name));
        }
    }
}

fn remove_abandoned(folder: &Path, target: &Path) {
    let prefix = hidden_prefix(target);
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(|name| name.starts_with(&prefix) && name.ends_with(SUFFIX))
            && let Ok(file) = File::open(entry.path())
            && file.try_lock().is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Whether a file of this name is some build's unfinished output.
#[cfg(feature = "ingest")]
pub(crate) fn is_partial(name: &str) -> bool {
    name.starts_with('.') && name.ends_with(SUFFIX)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn by_descriptor(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        // Locked for the moment in which it has a hidden name.
        (Path::new(&by_descriptor(&file)).exists() && file.lock().is_ok()).then_some(file)
    }

    pub(super) fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, by_descriptor(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub(super) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_removes_abandoned_files_and_leaves_live_ones() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("a.tun");
        let (_live_file, live) = create_named(folder.path(), &target).unwrap();
        let (dead_file, dead) = create_named(folder.path(), &target).unwrap();
        drop(dead_file);
        remove_abandoned(folder.path(), &target);
        assert!(live.exists() && !dead.exists());
    }
}
