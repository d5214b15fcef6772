//! A model as it is stored: the codebook, and then the phrases as a tree.
//!
//! Each phrase but a single byte is a shorter one, its *head*, and then a *tail* of one or more others. The tail is written
//! in the model's own code. The phrases that have one head follow it, so a head costs about two bits.

use super::codebook::Codebook;
use super::symbols::*;
use super::tables::Tables;
use crate::codec::bits::{BitReader, BitWriter, bits_of};
use crate::codec::dictionary::MAX_PHRASE;
use crate::codec::{Decoded, Malformed};

const MALFORMED: Malformed = Malformed("the phrases are malformed");

/// A phrase that is to be written.
pub(super) struct Entry {
    pub class: u8,
    pub group: u8,
    /// Its head and its tail, as places in the list of entries. The list begins with the 256 bytes, which have none.
    pub parts: Vec<u32>,
}

/// The bits of a class that is written in full.
fn class_bits(codebook: &Codebook) -> u32 {
    bits_of((codebook.symbol_count() - 1 - usize::from(FIRST_CLASS)) as u64).into()
}

/// The places of the entries in the order of the file, and how many phrases have each one as their head.
fn in_order(entries: &[Entry]) -> (Vec<usize>, Vec<u32>) {
    let mut children = vec![Vec::new(); entries.len()];
    for (place, entry) in entries.iter().enumerate() {
        if let Some(&head) = entry.parts.first() {
            children[head as usize].push(place);
        }
    }
    let mut order = Vec::new();
    let mut waiting: Vec<usize> = (0..256).rev().collect();
    while let Some(place) = waiting.pop() {
        order.push(place);
        waiting.extend(&children[place]);
    }
    (order, children.iter().map(|children| children.len() as u32).collect())
}

pub(super) fn write(codebook: &Codebook, entries: &[Entry]) -> Vec<u8> {
    let (order, child_counts) = in_order(entries);
    let mut filled = vec![[0; MOST_GROUPS]; codebook.symbol_count()];
    let mut indices = vec![0; entries.len()];
    for &place in &order {
        let members = &mut filled[usize::from(entries[place].class)][usize::from(entries[place].group)];
        indices[place] = *members;
        *members += 1;
    }
    let symbol_words = codebook.symbol_words();
    let mut out = BitWriter::default();
    codebook.write(&mut out);
    for place in order {
        let Entry { class, group, parts } = &entries[place];
        let class_of = |part: &u32| entries[*part as usize].class;
        if !parts.is_empty() {
            out.write_golomb(parts.len() as u32 - 2, 0);
        }
        for [before, part] in parts.array_windows() {
            let word = symbol_words[usize::from(class_of(before) - END)][usize::from(class_of(part))];
            let group = codebook.groups[usize::from(word.symbol)][usize::from(entries[*part as usize].group)];
            out.write(word.bits, word.len);
            out.write(group.code.bits, group.code.len);
            out.write(indices[*part as usize], group.index_bits);
        }
        if parts.last().map(class_of) == Some(*class) {
            out.write(0b1, 1);
        } else if parts.first().map(class_of) == Some(*class) {
            out.write(0b10, 2);
        } else {
            out.write(0b00, 2);
            out.write((class - FIRST_CLASS).into(), class_bits(codebook));
        }
        out.write(1 << group, u32::from(*group) + 1);
        out.write_golomb(child_counts[place], 0);
    }
    out.finish()
}

/// The phrases of a model, by their numbers. A number that has none is the empty phrase.
pub(super) struct Phrases {
    /// Each one's offset in the string times 256, plus its length.
    pub entries: Vec<u32>,
    /// It has [`MAX_PHRASE`] bytes from each offset.
    pub string: Vec<u8>,
}

/// The parts of every phrase, before any is spelt out.
struct Tree<'a> {
    codebook: &'a Codebook,
    tables: &'a Tables,
    input: BitReader<'a>,
    class_bits: u32,
    /// For each class and group, how many phrases it has so far.
    filled: Vec<[u32; MOST_GROUPS]>,
    phrase_count: usize,
    /// For each number, where its parts begin times 256, plus how many it has.
    part_lists: Vec<u32>,
    parts: Vec<u32>,
}

impl Tree<'_> {
    /// Reads a phrase's class and group, and returns its class and its number. `guesses` are the classes of its last
    /// part and of its head.
    fn read_place(&mut self, guesses: Option<[u8; 2]>) -> Option<(u8, u32)> {
        let class = if self.input.read(1) == 1 {
            guesses?[0]
        } else if self.input.read(1) == 1 {
            guesses?[1]
        } else {
            FIRST_CLASS.checked_add(self.input.read(self.class_bits) as u8)?
        };
        let group_number = self.input.peek().trailing_zeros() as usize;
        self.input.skip(group_number as u32 + 1);
        let group = self.codebook.groups.get(usize::from(class))?.get(group_number)?;
        let members = &mut self.filled[usize::from(class)][group_number];
        *members += 1;
        self.phrase_count += 1;
        let fits = *members <= 1 << group.index_bits && self.phrase_count <= MOST_PHRASES && !self.input.overran();
        fits.then_some((class, group.first + *members - 1))
    }

    /// Reads all the phrases that begin with one, which has at least `least_len` bytes.
    fn read_children(&mut self, head_class: u8, head: u32, least_len: u64) -> Option<()> {
        for _ in 0..self.input.read_golomb(0) {
            let tail_len = self.input.read_golomb(0) + 1;
            if least_len + tail_len > MAX_PHRASE as u64 {
                return None;
            }
            let first_part = self.parts.len() as u32;
            self.parts.push(head);
            let mut context = head_class;
            for _ in 0..tail_len {
                let word = self.input.peek();
                let start = self.tables.unescape(self.tables.start(context, word), word)?;
                context = Some(start.symbol).filter(|&symbol| symbol >= FIRST_CLASS)?;
                let rest = self.tables.rest(context, word >> start.len);
                self.input.skip((start.len + rest.len).into());
                self.parts.push(rest.number as u32);
            }
            let (class, number) = self.read_place(Some([context, head_class]))?;
            self.part_lists[number as usize] = first_part << 8 | (tail_len as u32 + 1);
            self.read_children(class, number, least_len + tail_len)?;
        }
        Some(())
    }

    #[inline(always)]
    fn parts_of(&self, number: u32) -> &[u32] {
        let list = self.part_lists[number as usize] as usize;
        &self.parts[list >> 8..][..list & 0xff]
    }

    /// Finds a phrase's length, and adds it to `order` after its parts. A part is shorter than its phrase, so parts
    /// that lead deeper than the longest phrase go round in a circle.
    fn measure(&self, number: u32, depth: usize, lengths: &mut [u8], order: &mut Vec<u32>) -> Option<usize> {
        let mut len = 0;
        for &part in self.parts_of(number) {
            len += match lengths[part as usize] {
                0 if depth < MAX_PHRASE => self.measure(part, depth + 1, lengths, order)?,
                0 => return None,
                known => known.into(),
            };
        }
        lengths[number as usize] = len as u8;
        order.push(number);
        (1..=MAX_PHRASE).contains(&len).then_some(len)
    }

    /// `bytes` has the number of each single byte.
    fn spell_out(&self, bytes: &[u32]) -> Option<Phrases> {
        let mut lengths = vec![0; self.part_lists.len()];
        bytes.iter().for_each(|&number| lengths[number as usize] = 1);
        let mut order = Vec::with_capacity(self.phrase_count);
        for (number, &list) in self.part_lists.iter().enumerate() {
            if list != 0 && lengths[number] == 0 {
                self.measure(number as u32, 0, &mut lengths, &mut order)?;
            }
        }
        // In the order of the numbers, the common phrases of a class lie together.
        let mut entries = Vec::with_capacity(lengths.len());
        let mut offset = 0;
        for len in lengths {
            entries.push(offset << 8 | u32::from(len));
            offset += u32::from(len);
        }
        let mut string = vec![0; offset as usize + MAX_PHRASE];
        for (&number, byte) in bytes.iter().zip(0..=u8::MAX) {
            string[entries[number as usize] as usize >> 8] = byte;
        }
        for number in order {
            let mut at = entries[number as usize] as usize >> 8;
            for &part in self.parts_of(number) {
                let entry = entries[part as usize] as usize;
                string.copy_within(entry >> 8..(entry >> 8) + (entry & 0xff), at);
                at += entry & 0xff;
            }
        }
        Some(Phrases { entries, string })
    }
}

pub(super) fn read(model: &[u8]) -> Decoded<(Codebook, Box<Tables>, Phrases)> {
    let mut input = BitReader::new(model);
    let codebook = Codebook::read(&mut input)?;
    let tables = Tables::new(&codebook).ok_or(Malformed("there is no memory for its tables"))?;
    let mut tree = Tree {
        codebook: &codebook,
        tables: &tables,
        input,
        class_bits: class_bits(&codebook),
        filled: vec![[0; _]; codebook.symbol_count()],
        phrase_count: 0,
        part_lists: vec![0; codebook.number_count()],
        parts: Vec::new(),
    };
    let mut bytes = Vec::new();
    for _ in 0..256 {
        let (class, number) = tree.read_place(None).ok_or(MALFORMED)?;
        bytes.push(number);
        tree.read_children(class, number, 1).ok_or(MALFORMED)?;
    }
    let phrases = tree.spell_out(&bytes).filter(|_| !tree.input.overran()).ok_or(MALFORMED)?;
    Ok((codebook, tables, phrases))
}
