//! Takes the text that a field's model is trained on from all over a window.

use std::io;
use std::ops::Range;

use rayon::prelude::*;

use crate::Progress;
use crate::codec::{self, Codec, CodecOptions, MAX_SAMPLE, Sample};
use crate::util::strings::{Strings, cut, spans};
use crate::write::intake::spool::{Spool, Spooled, SpooledText};

const SAMPLE_BYTES: usize = 48 << 20;
/// Training for frames holds up to 40 bytes for each codeword of its sample.
const FRAME_SAMPLE_BYTES: usize = 32 << 20;
const BLOCK_SAMPLE_BYTES: usize = 24 << 20;
/// A read costs as much as copying this many bytes.
const NEAR_BYTES: usize = 2 << 10;
const PIECES_A_READ: usize = 1024;
/// The text that a pilot model is trained on, and that models are compared on.
const PILOT_BYTES: usize = 2 << 20;

/// Reads pieces of a column's text. Those that lie near each other take one read together.
fn read_pieces(spool: &Spool, spooled: SpooledText, pieces: &[Range<usize>]) -> io::Result<Strings> {
    let mut text = Strings::default();
    let mut buffer = Vec::new();
    let is_near = |a: &Range<usize>, b: &Range<usize>| b.start - a.end < NEAR_BYTES;
    for run in pieces.chunk_by(is_near).flat_map(|run| run.chunks(PIECES_A_READ)) {
        let start = run[0].start;
        buffer.resize(run[run.len() - 1].end - start, 0);
        spool.read_text(spooled, start, &mut buffer)?;
        text.extend(run.iter().map(|piece| &buffer[piece.start - start..piece.end - start]));
    }
    Ok(text)
}

/// How a codec cuts its text.
struct Cutting {
    /// 0 unless short values share blocks.
    block_size: usize,
    /// Text that is sampled is cut this fine.
    piece_bytes: usize,
}

impl Cutting {
    fn of(coding: &CodecOptions) -> Self {
        match coding.effective_block_size() {
            0 => Self { block_size: 0, piece_bytes: 4 << 10 },
            frame_bytes if coding.main_codec().has_frames() => Self { block_size: 0, piece_bytes: frame_bytes },
            block_size => Self { block_size, piece_bytes: 256 << 10 },
        }
    }
}

/// The text that a field's model is chosen by.
pub(super) struct Samples {
    pub main: Sample,
    /// Where `auto` may choose `phrase-lz`: text that is cut into its blocks.
    pub blocks: Option<Sample>,
}

impl Samples {
    /// `is_all` says that the model will meet no text beyond this window's.
    pub(super) fn of(
        spool: &Spool,
        field: usize,
        coding: &CodecOptions,
        is_all: bool,
        progress: &Progress,
    ) -> io::Result<Self> {
        let columns = &spool.columns[field];
        let wanted = if coding.main_codec().has_frames() { FRAME_SAMPLE_BYTES } else { SAMPLE_BYTES };
        let mut main = sample(spool, columns, Cutting::of(coding), wanted, progress)?;
        main.complete &= is_all;
        let own_bytes = columns.iter().map(|column| column.own.len()).sum();
        let strings = columns.iter().map(|column| column.own.strings()).sum();
        let block_size = Codec::PhraseLz.default_block_size();
        let mut blocks = None;
        let may_have_copies = coding.codec == Codec::Auto && !coding.fast && !coding.smallest;
        if may_have_copies && !codec::are_short(own_bytes, strings, block_size) {
            blocks = Some(sample(spool, columns, Cutting::of(&Codec::PhraseLz.into()), BLOCK_SAMPLE_BYTES, progress)?);
        }
        Ok(Self { main, blocks })
    }

    /// A little of the text: every so many pieces, from one of them on.
    pub(super) fn thinned(&self, first: usize) -> Self {
        let thin = |sample: &Sample| {
            let step = (sample.pieces.bytes.len() / PILOT_BYTES).max(2);
            let pieces = sample.pieces.iter().skip(first).step_by(step).collect();
            Sample { pieces, scale: 1.0, complete: false, progress: sample.progress.clone() }
        };
        Self { main: thin(&self.main), blocks: self.blocks.as_ref().map(thin) }
    }
}

/// About `wanted` bytes from all over some columns.
fn sample(
    spool: &Spool,
    columns: &[Spooled],
    Cutting { block_size, piece_bytes }: Cutting,
    wanted: usize,
    progress: &Progress,
) -> io::Result<Sample> {
    let total: usize = columns.iter().map(|column| column.text_bytes()).sum();
    let share = wanted as f64 / total.max(1) as f64;
    let piece_bytes = if share >= 1.0 { MAX_SAMPLE } else { piece_bytes };
    let mut chosen = Vec::new();
    let mut chosen_bytes = 0;
    let mut turn = 0.0;
    // A pool has no blocks.
    let texts = columns.iter().flat_map(|column| [(column.own, block_size), (column.pool, 0)]);
    for (text, block_size) in texts {
        let ends = spool.load_ends(text)?;
        let units = if block_size > 0 { codec::blocks(&ends, block_size) } else { spans(&ends).collect() };
        let mut pieces = Vec::new();
        for piece in units.into_iter().flat_map(|unit| cut(unit, piece_bytes)) {
            // Steps of the golden ratio are even, and fall in with no period of the input.
            turn += 0.618_033_988_749_895;
            turn -= if turn >= 1.0 { 1.0 } else { 0.0 };
            if turn < share && chosen_bytes + piece.len() <= MAX_SAMPLE {
                chosen_bytes += piece.len();
                pieces.push(piece);
            }
        }
        chosen.push((text, pieces));
    }
    let parts: Vec<_> = chosen.par_iter().map(|(text, pieces)| read_pieces(spool, *text, pieces)).collect();
    let mut pieces = Strings { bytes: Vec::with_capacity(chosen_bytes), ends: Vec::new() };
    for part in parts {
        pieces.extend(part?.iter());
    }
    let scale = total.max(1) as f64 / pieces.bytes.len().max(1) as f64;
    Ok(Sample { pieces, scale, complete: share >= 1.0, progress: progress.clone() })
}
