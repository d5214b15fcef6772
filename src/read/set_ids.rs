//! Lists the ids of a set of archives, without those that a later archive replaces.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::archive::Archive;
use super::batch::{Batch, GROUP};
use super::set::{ArchiveSet, FEW_ARCHIVES};
use crate::Result;
use crate::util::bitmap::Bitmap;
use crate::util::lazy::get_or_make;

impl ArchiveSet {
    /// Every id once, in the order of the documents that no later archive replaces. Nothing follows an error.
    pub fn ids(&self) -> impl Iterator<Item = Result<String>> + Send + '_ {
        self.ids_of(0..self.len()).map(|found| Ok(found?.0))
    }

    /// Each id of a range of ordinals with its ordinal, less those that a later archive has too. The range is clamped.
    /// Nothing follows an error.
    pub fn ids_of(&self, ordinals: Range<u64>) -> impl Iterator<Item = Result<(String, u64)>> + Send + '_ {
        let own_ids = move |(archive, &start): (_, &u64)| {
            let own_ordinals = ordinals.start.saturating_sub(start)..ordinals.end.saturating_sub(start);
            let ids = Archive::ids_of(archive, own_ordinals);
            ids.zip(ordinals.start.max(start)..).map(|(id, ordinal)| Ok((id?, ordinal)))
        };
        let mut all = self.archives.iter().zip(&self.starts).flat_map(own_ids);
        let mut has_failed = false;
        let groups = std::iter::from_fn(move || {
            if has_failed {
                return None;
            }
            let group = self.next_current_ids(&mut all)?;
            has_failed = group.last().is_some_and(Result::is_err);
            Some(group)
        });
        groups.flatten()
    }

    /// Takes a group of ids, and keeps those that no later archive has. An error ends the group. `None` at the end.
    fn next_current_ids(&self, all: impl Iterator<Item = Result<(String, u64)>>) -> Option<Vec<Result<(String, u64)>>> {
        let mut group = Vec::new();
        let mut failure = None;
        for found in all.take(GROUP) {
            match found {
                Ok(found) => group.push(found),
                Err(error) => {
                    failure = Some(error);
                    break;
                }
            }
        }
        if group.is_empty() && failure.is_none() {
            return None;
        }
        if let Err(error) = self.keep_current(&mut group) {
            return Some(vec![Err(error)]);
        }
        let mut items: Vec<_> = group.into_iter().map(Ok).collect();
        items.extend(failure.map(Err));
        Some(items)
    }

    /// The ordinals that no later archive replaces, if it is time to list them. `asked` ids are about to be checked.
    fn current_ordinals(&self, asked: usize) -> Option<&Bitmap> {
        let lookups = (asked * self.archives.len()) as u64;
        if self.archives.len() <= FEW_ARCHIVES
            || self.current.lookups.fetch_add(lookups, Relaxed) + lookups <= self.len()
        {
            return None;
        }
        let walk = || {
            let mut current = Bitmap::default();
            for found in self.ids_with_prefix("", None) {
                current.set(found.ok()?.1);
            }
            Some(current)
        };
        get_or_make(&self.current.ordinals, walk).as_ref()
    }

    /// Whether no later archive has the id of the document at this ordinal.
    #[cfg(feature = "search")]
    pub(crate) fn is_current(&self, id: &str, ordinal: u64) -> Result<bool> {
        match self.current_ordinals(1) {
            Some(current) => Ok(current.get(ordinal)),
            None => Ok(self.find(id)? == Some(ordinal)),
        }
    }

    /// Of some ascending ordinals, drops those whose ids a later archive has too. It is no part of the stable interface.
    #[doc(hidden)]
    pub fn drop_replaced(&self, ordinals: &mut Vec<u64>) -> Result<()> {
        let last_start = self.starts[self.archives.len().saturating_sub(1)];
        let earlier = ordinals.partition_point(|&ordinal| ordinal < last_start);
        let mut current = Vec::new();
        let mut batch = Batch::default();
        for group in ordinals[..earlier].chunks(GROUP) {
            self.read_id_batch(group, &mut batch)?;
            let ids = batch.iter().map(|id| String::from_utf8_lossy(id).into_owned());
            let mut ids: Vec<_> = ids.zip(group.iter().copied()).collect();
            self.keep_current(&mut ids)?;
            current.extend(ids.into_iter().map(|(_, ordinal)| ordinal));
        }
        ordinals.splice(..earlier, current);
        Ok(())
    }

    /// Of some ids with their ascending ordinals, drops those that a later archive has too.
    fn keep_current(&self, ids: &mut Vec<(String, u64)>) -> Result<()> {
        if let Some(current) = self.current_ordinals(ids.len()) {
            ids.retain(|&(_, ordinal)| current.get(ordinal));
            return Ok(());
        }
        let last_start = self.starts[self.archives.len().saturating_sub(1)];
        let earlier: Vec<&str> =
            ids.iter().take_while(|(_, ordinal)| *ordinal < last_start).map(|(id, _)| &**id).collect();
        if !earlier.is_empty() {
            let mut current = self.find_many(&earlier)?.into_iter();
            ids.retain(|&(_, ordinal)| current.next().is_none_or(|current| current == Some(ordinal)));
        }
        Ok(())
    }

    /// As [`Archive::ids_with_prefix`], with each id once.
    pub fn ids_with_prefix<'a>(
        &'a self,
        prefix: &str,
        after: Option<&str>,
    ) -> impl Iterator<Item = Result<(String, u64)>> + Send + use<'a> {
        let mut lists: Vec<_> = self.archives.iter().map(|archive| archive.ids_with_prefix(prefix, after)).collect();
        let mut heads = BinaryHeap::new();
        // The lists whose heads were taken, and are yet to be replaced.
        let mut taken: Vec<usize> = (0..lists.len()).collect();
        std::iter::from_fn(move || {
            for number in std::mem::take(&mut taken) {
                match lists[number].next() {
                    Some(Ok((id, ordinal))) => heads.push((Reverse(id), number, ordinal)),
                    Some(Err(error)) => {
                        heads.clear();
                        return Some(Err(error));
                    }
                    None => {}
                }
            }
            let (Reverse(id), number, ordinal) = heads.pop()?;
            taken.push(number);
            while heads.peek().is_some_and(|(next, ..)| next.0 == id) {
                taken.extend(heads.pop().map(|(_, shadowed, _)| shadowed));
            }
            Some(Ok((id, self.starts[number] + ordinal)))
        })
    }
}
