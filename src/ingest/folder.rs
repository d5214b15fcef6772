//! Lists the files under a folder, in the order of their names.

use std::fs;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::Format;
use super::sink::{Outcome, Sink, Stop};
use crate::write::is_partial;

pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    fs::canonicalize(a).is_ok_and(|a| fs::canonicalize(b).is_ok_and(|b| a == b))
}

/// Each file's path inside `root`, with `/`, and its full path.
///
/// Links are followed, except to a folder that is read anyway or that holds the root: so no file is met without end.
/// The build's own output is left out.
pub(super) fn list(root: &Path, sink: &mut Sink) -> Outcome<Vec<(String, PathBuf)>> {
    let real_root = fs::canonicalize(root).map_err(crate::Error::io(root))?;
    let (output, mut visited) = (sink.output().to_owned(), FxHashSet::default());
    let (mut files, mut folders) = (Vec::new(), vec![(String::new(), root.to_owned())]);
    let fail = |sink: &mut Sink, path: &Path, stop: Stop| {
        sink.source(&path.display().to_string(), Format::Files, |_| Err(stop))
    };
    while let Some((prefix, folder)) = folders.pop() {
        let mut entries = match fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Ok(entries) => entries,
            Err(error) => {
                fail(sink, &folder, error.into())?;
                continue;
            }
        };
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            let (path, is_link) = (entry.path(), entry.file_type().is_ok_and(|kind| kind.is_symlink()));
            let Ok(name) = entry.file_name().into_string() else {
                fail(sink, &path, Stop::Unreadable("its name is not UTF-8, so it cannot be an id".to_owned()))?;
                continue;
            };
            let could_be_output = is_link || output.file_name() == Some(name.as_ref());
            let passed_over = match fs::metadata(&path) {
                _ if is_partial(&name) || (could_be_output && is_same_file(&path, &output)) => continue,
                Ok(found) if found.is_file() => {
                    files.push((format!("{prefix}{name}"), path));
                    continue;
                }
                Ok(found) if found.is_dir() => {
                    let real = fs::canonicalize(&path).unwrap_or_else(|_| path.clone());
                    let is_related = real.starts_with(&real_root) || real_root.starts_with(&real);
                    if !(is_link && is_related) && visited.insert(real) {
                        folders.push((format!("{prefix}{name}/"), path));
                        continue;
                    }
                    "a link to a folder that is read anyway, or that holds the input"
                }
                Ok(_) => "not a regular file",
                Err(_) if is_link => "a link that leads nowhere",
                Err(error) => {
                    fail(sink, &path, error.into())?;
                    continue;
                }
            };
            sink.say(&format!("{}: passed over: {passed_over}", path.display()));
        }
    }
    files.sort_unstable();
    Ok(files)
}
