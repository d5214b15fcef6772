//! A warm fetch through the shared C library, beside the same call in Rust.
//!
//! usage: c_calls LIBTUNSTORE.so ARCHIVE...

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_void};
use std::hint::black_box;
use std::ptr::{null, null_mut};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use libloading::Library;
use tunstore::Archive;
use tunstore_bench::common::print_table;

const FETCHES: usize = 20_000;
const TURNS: usize = 51;

#[repr(C)]
struct Buffer {
    data: *mut u8,
    len: usize,
    capacity: usize,
}

type Open = unsafe extern "C" fn(*const c_char, *mut *mut c_void) -> i32;
type Get = unsafe extern "C" fn(*mut c_void, *const u8, usize, *const c_char, *mut Buffer) -> i32;
type GetAt = unsafe extern "C" fn(*mut c_void, u64, *const c_char, *mut Buffer) -> i32;

/// An archive that is open in C. Each fetch returns the length of the text.
struct InC {
    archive: *mut c_void,
    buffer: Buffer,
    get: Get,
    get_at: GetAt,
}

impl InC {
    fn open(library: &'static Library, path: &str) -> Result<Self> {
        let location = CString::new(path)?;
        let mut archive = null_mut();
        let buffer = Buffer { data: null_mut(), len: 0, capacity: 0 };
        // SAFETY: these are the header's signatures, and the library is never unloaded.
        unsafe {
            let open = *library.get::<Open>(b"tunstore_open")?;
            ensure!(open(location.as_ptr(), &mut archive) == 0, "C cannot open {path}");
            Ok(Self { archive, buffer, get: *library.get(b"tunstore_get")?, get_at: *library.get(b"tunstore_get_at")? })
        }
    }

    fn by_ordinal(&mut self, ordinal: u64) -> Result<usize> {
        // SAFETY: the archive is open, and only the library has changed the buffer.
        ensure!(unsafe { (self.get_at)(self.archive, ordinal, null(), &mut self.buffer) } == 0);
        Ok(self.buffer.len)
    }

    fn by_id(&mut self, id: &str) -> Result<usize> {
        // SAFETY: as above, and the id has that length.
        ensure!(unsafe { (self.get)(self.archive, id.as_ptr(), id.len(), null(), &mut self.buffer) } == 0);
        Ok(self.buffer.len)
    }
}

/// Nanoseconds for each fetch, and the bytes of all the texts.
fn time<K>(keys: &[K], mut fetch: impl FnMut(&K) -> Result<usize>) -> Result<(f64, usize)> {
    let mut bytes = 0;
    let start = Instant::now();
    for key in keys {
        bytes += black_box(fetch(key)?);
    }
    Ok((start.elapsed().as_nanos() as f64 / keys.len() as f64, bytes))
}

/// The two take turns at going first, as the second finds the pages in the processor's cache.
fn compare<K>(
    keys: impl Fn() -> Result<Vec<K>>,
    mut in_rust: impl FnMut(&K) -> Result<usize>,
    mut in_c: impl FnMut(&K) -> Result<usize>,
) -> Result<String> {
    let mut rust_times = Vec::new();
    let mut c_times = Vec::new();
    let same_keys = keys()?;
    ensure!(time(&same_keys, &mut in_rust)?.1 == time(&same_keys, &mut in_c)?.1, "the texts differ");
    for _ in 0..TURNS {
        rust_times.push(time(&keys()?, &mut in_rust)?.0);
        c_times.push(time(&keys()?, &mut in_c)?.0);
    }
    rust_times.sort_by(f64::total_cmp);
    c_times.sort_by(f64::total_cmp);
    let rust = rust_times[TURNS / 2];
    let c = c_times[TURNS / 2];
    Ok(format!("{rust:.0} / {c:.0} ({:.2})", c / rust))
}

fn measure(library: &'static Library, path: &str) -> Result<Vec<String>> {
    let archive = Archive::open(path)?;
    let mut in_c = InC::open(library, path)?;
    let mut text = Vec::new();
    let mut read = |ordinal: u64| -> Result<usize> {
        text.clear();
        archive.read_into(ordinal, &mut text)?;
        Ok(text.len())
    };
    for ordinal in 0..archive.len() {
        ensure!(read(ordinal)? == in_c.by_ordinal(ordinal)?, "the texts differ");
    }
    fastrand::seed(1);
    let ordinals = || Ok((0..FETCHES).map(|_| fastrand::u64(..archive.len())).collect::<Vec<_>>());
    let ids = || ordinals()?.into_iter().map(|ordinal| Ok(archive.document(ordinal)?.id()?)).collect();
    let by_ordinal = compare(ordinals, |&ordinal| read(ordinal), |&ordinal| in_c.by_ordinal(ordinal))?;
    let by_id = compare(ids, |id: &String| read(archive.find(id)?.context("no such id")?), |id| in_c.by_id(id))?;
    Ok(vec![path.to_owned(), by_ordinal, by_id])
}

fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().context("usage: c_calls LIBTUNSTORE.so ARCHIVE...")?;
    // SAFETY: the user names a build of this project's library, which runs nothing as it loads.
    let library = Box::leak(Box::new(unsafe { Library::new(path) }?));
    let rows = arguments.map(|path| measure(library, &path)).collect::<Result<Vec<_>>>()?;
    print_table(&["archive", "by ordinal, ns in Rust / in C", "by id"], rows);
    Ok(())
}
