//! Stores a long start that neighbouring values have in common once.
//!
//! The metadata of a page's chunks is the usual case: `{"source": …, "title": …, "start": 0}`, and then the same with
//! another number. The common start is the *head*. Each value stores only its *tail*, and points back to the head.

use crate::util::strings::Strings;
use crate::util::text::{begins_char, common_prefix};
use crate::write::values::{Piece, Sharing, Values};

/// A shorter head could be one phrase of the dictionary, which costs less than pointing to it.
const SHORTEST_HEAD: usize = 65;
/// These keep a head near its tails, so that one read brings both, and keep the values that have one short.
const MOST_TAILS: usize = 255;
const MOST_BYTES_FROM_HEAD: usize = 2048;
/// A value in two parts is slower to fetch and to search, so heads must save one byte in so many.
const LEAST_SAVING: usize = 4;

/// Consecutive strings that have one head. A string that shares with none is a group with an empty head.
struct Group {
    head_len: usize,
    count: usize,
}

/// The common start of two strings. It ends before the word or number in which they differ, so that more will share it.
fn head_len(first: &[u8], second: &[u8]) -> usize {
    let mut len = common_prefix(first, second);
    while len > 0 && (first[len - 1].is_ascii_alphanumeric() || first.get(len).is_some_and(|&byte| !begins_char(byte)))
    {
        len -= 1;
    }
    len
}

fn group_from(strings: &Strings, first: usize) -> Group {
    let alone = Group { head_len: 0, count: 1 };
    let leader = strings.get(first);
    if first + 1 == strings.len() || !(SHORTEST_HEAD..MOST_BYTES_FROM_HEAD).contains(&leader.len()) {
        return alone;
    }
    let head = &leader[..head_len(leader, strings.get(first + 1))];
    if head.len() < SHORTEST_HEAD {
        return alone;
    }
    let mut bytes_from_head = head.len();
    let mut count = 0;
    for index in first..strings.len().min(first + MOST_TAILS) {
        let Some(tail) = strings.get(index).strip_prefix(head) else { break };
        bytes_from_head += tail.len();
        if bytes_from_head > MOST_BYTES_FROM_HEAD {
            break;
        }
        count += 1;
    }
    if count > 1 { Group { head_len: head.len(), count } } else { alone }
}

fn groups(strings: &Strings) -> impl Iterator<Item = (usize, Group)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let first = next;
        let group = (first < strings.len()).then(|| group_from(strings, first))?;
        next += group.count;
        Some((first, group))
    })
}

/// The same values with their heads stored once, if that saves enough. Each must be one of their stored strings.
pub(super) fn share_heads(values: &Values) -> Option<Values> {
    let strings = &values.text;
    let saved: usize = groups(strings).map(|(_, group)| group.head_len * (group.count - 1)).sum();
    if saved <= strings.bytes.len() / LEAST_SAVING || !values.is_all_utf8() {
        return None;
    }
    let mut text = Strings::default();
    let mut store = |string: &[u8]| {
        text.push(string);
        Piece::text(text.bytes.len() - string.len()..text.bytes.len())
    };
    let mut sharing = Sharing::default();
    for (first, group) in groups(strings) {
        let head = (group.head_len > 0).then(|| store(&strings.get(first)[..group.head_len]));
        for index in first..first + group.count {
            let tail = store(&strings.get(index)[group.head_len..]);
            match head {
                Some(head) => sharing.add_list(&[head, tail]),
                None => sharing.add_list(&[tail]),
            };
        }
    }
    sharing.shared_bytes = values.sharing.shared_bytes + saved as u64;
    sharing.list_of =
        if values.is_shared() { values.sharing.list_of.clone() } else { (0..values.len() as u32).collect() };
    Some(Values { rows: values.rows.clone(), text, sharing, ..Values::default() })
}
