//! Why a file that is stored as one document may not be meant as one.

use super::json;
use super::lines::without_bom;
use crate::ingest::roles::Wanted;
use crate::ingest::stream::Stream;

/// So many first bytes tell text from anything else.
const JUDGED_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::ingest) enum Doubt {
    Compressed,
    Binary,
    Json,
}

/// Text has no NUL and hardly any other control characters, unless it is in UTF-16.
pub(in crate::ingest) fn is_binary(head: &[u8]) -> bool {
    let start = &head[..head.len().min(JUDGED_BYTES)];
    let controls = start.iter().filter(|byte| matches!(byte, 0..=7 | 0x0e..=0x1a)).count();
    (start.contains(&0) || 64 * controls > start.len()) && encoding_rs::Encoding::for_bom(head).is_none()
}

impl Doubt {
    pub(in crate::ingest) const ALL: [Self; 3] = [Self::Compressed, Self::Binary, Self::Json];

    pub(in crate::ingest) fn of(stream: &Stream, wanted: &Wanted) -> Option<Self> {
        if stream.was_compressed {
            Some(Self::Compressed)
        } else if is_binary(&stream.head) {
            Some(Self::Binary)
        } else {
            let start = without_bom(&stream.head).trim_ascii_start();
            json::may_hold_records(start, wanted).then_some(Self::Json)
        }
    }

    /// `subject` is the file, as in `it`.
    pub(in crate::ingest) fn warning(self, subject: &str) -> String {
        let (fault, cure) = match self {
            Self::Compressed => ("is compressed and holds no known collection", "unpack it first if its text is meant"),
            Self::Binary => {
                ("is not text, and is in no format that can be read", "convert it first if it holds records")
            }
            Self::Json => ("looks like JSON with records or turns in it", "--format json reads those"),
        };
        format!(
            "warning: {subject} {fault}, so it is stored as it is, as one document; {cure}, and --format files confirms this"
        )
    }
}
