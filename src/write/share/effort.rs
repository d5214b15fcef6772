//! How hard a build looks for text to share.

use crate::codec::CodecOptions;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::write) enum Effort {
    None,
    /// It finds fewer of the short repeats.
    Quick,
    Full,
    /// It leaves the short repeats to the codec.
    ForFrames,
}

impl Effort {
    pub(in crate::write) fn of(coding: &CodecOptions, shares: bool) -> Self {
        if !shares {
            Self::None
        } else if coding.fast {
            Self::Quick
        } else if coding.main_codec().has_frames() {
            Self::ForFrames
        } else {
            Self::Full
        }
    }

    pub(in crate::write) fn shares(self) -> bool {
        self != Self::None
    }
}
