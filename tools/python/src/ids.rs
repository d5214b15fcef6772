//! The ids of a set, in the order of their documents.

use tunstore::ArchiveSet;

/// Each id of a range of ordinals with its ordinal, less those that a later archive has too.
pub fn current_ids(set: &ArchiveSet, ordinals: std::ops::Range<u64>) -> tunstore::Result<Vec<(String, u64)>> {
    let (mut ids, mut next) = (Vec::new(), ordinals.start);
    while next < ordinals.end {
        let (archive, inside) = set.locate(next)?;
        for id in archive.ids_of(inside..inside + (ordinals.end - next)) {
            ids.push((id?, next));
            next += 1;
        }
    }
    if set.archives().len() > 1 {
        let mut current = set.find_many(&ids.iter().map(|(id, _)| id).collect::<Vec<_>>())?.into_iter();
        ids.retain(|&(_, ordinal)| current.next() == Some(Some(ordinal)));
    }
    Ok(ids)
}
