//! The symbols of the code, and its limits. All of them are part of the format.

/// The most text in a frame.
pub(crate) const FRAME_BYTES: usize = 32 << 10;

/// A symbol below this is a copy, of one codeword more than its number.
pub(super) const COPIES: usize = 16;
/// The symbol follows in 8 bits.
pub(super) const ESCAPE: u8 = 16;
/// It ends a frame, and is the context at the start of one.
pub(super) const END: u8 = 17;
/// The symbols from here on are the classes of phrases.
pub(super) const FIRST_CLASS: u8 = 18;

/// The longest code of a symbol, and of a group.
pub(super) const SYMBOL_BITS: u32 = 8;
pub(super) const GROUP_BITS: u32 = 5;
/// A class has at most so many groups.
pub(super) const MOST_GROUPS: usize = 32;
pub(super) const MOST_INDEX_BITS: u32 = 17;
/// A copy's group `g` has the distances of `g + 1` bits.
pub(super) const DISTANCE_GROUPS: usize = 15;

/// The most phrases, and the most numbers for them. A group need not be full, so some numbers have no phrase.
pub(super) const MOST_PHRASES: usize = 1 << 18;
pub(super) const MOST_NUMBERS: usize = 1 << 19;

/// A codeword, apart from its bits.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Phrase(u32),
    /// The text of `count` codewords, from `distance` codewords back.
    Copy {
        distance: u16,
        count: u8,
    },
}
