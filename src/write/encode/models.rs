//! Chooses the model for each field of a window: samples it, trains, and keeps an earlier model unless a new one
//! clearly pays.

use std::io;
use std::ops::Range;

use rayon::prelude::*;

use crate::codec::{self, Codec, CodecOptions, Encoder, MAX_SAMPLE, Model, Sample};
use crate::error::cure::DICTIONARY;
use crate::util::strings::{Strings, cut, spans};
use crate::write::intake::spool::{Spool, Spooled, SpooledText};
use crate::write::options::BuildOptions;
use crate::{Archive, Error, Progress, Result};

const SAMPLE_BYTES: usize = 48 << 20;
const BLOCK_SAMPLE_BYTES: usize = 24 << 20;
/// Text that is sampled is cut this fine, for a table codec and for a block codec.
const PIECE_BYTES: [usize; 2] = [4 << 10, 256 << 10];
/// A read costs as much as copying this many bytes.
const NEAR_BYTES: usize = 2 << 10;
const PIECES_A_READ: usize = 1024;
/// The text that a pilot model is trained on, and that models are compared on.
const PILOT_BYTES: usize = 2 << 20;
/// A new model must make a window this much smaller, its own size counted.
const CLEAR_GAIN: f64 = 0.05;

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

/// The text that a field's model is chosen by.
pub(super) struct Samples {
    main: Sample,
    /// Where `auto` may choose `phrase-lz`: text that is cut into its blocks.
    blocks: Option<Sample>,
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
        let mut main = sample(spool, columns, coding.effective_block_size(), SAMPLE_BYTES, progress)?;
        main.complete &= is_all;
        let own_bytes = columns.iter().map(|column| column.own.len()).sum();
        let strings = columns.iter().map(|column| column.own.strings()).sum();
        let block_size = Codec::PhraseLz.default_block_size();
        let mut blocks = None;
        if coding.codec == Codec::Auto && !coding.fast && !codec::are_short(own_bytes, strings, block_size) {
            blocks = Some(sample(spool, columns, block_size, BLOCK_SAMPLE_BYTES, progress)?);
        }
        Ok(Self { main, blocks })
    }

    fn train(&self, coding: &CodecOptions) -> Result<Model> {
        match &self.blocks {
            Some(blocks) => Model::train_either(&self.main, blocks, coding),
            None => Model::train(&self.main, coding),
        }
    }

    /// A little of the text: every so many pieces, from one of them on.
    fn thinned(&self, first: usize) -> Self {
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
    block_size: usize,
    wanted: usize,
    progress: &Progress,
) -> io::Result<Sample> {
    let total: usize = columns.iter().map(|column| column.text_bytes()).sum();
    let share = wanted as f64 / total.max(1) as f64;
    let piece_bytes = if share >= 1.0 { MAX_SAMPLE } else { PIECE_BYTES[usize::from(block_size > 0)] };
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

pub(super) fn encoder(model: &Model, coding: &CodecOptions) -> Result<Encoder> {
    model.encoder(coding).map_err(|problem| Error::Options(format!("the dictionary cannot encode: {}", problem.0)))
}

pub(crate) struct Models {
    pub coding: CodecOptions,
    /// From `--dictionary`: the model of the main text, and those of other fields by name.
    given: Vec<(Option<String>, Model)>,
    /// For each field, the model of the last window.
    current: Vec<Option<Model>>,
    /// The archive that the given models came from.
    pub dictionary: Option<Archive>,
}

impl Models {
    pub(crate) fn untrained(coding: CodecOptions) -> Self {
        Self { coding, given: Vec::new(), current: Vec::new(), dictionary: None }
    }

    /// Has a model of `archive` used for the field that has this number there.
    pub(crate) fn give(&mut self, archive: &Archive, field: usize, model: Model) -> Result<()> {
        let damaged = |problem: codec::Malformed| archive.storage().damaged(format_args!("model: {}", problem.0));
        model.encoder(&self.coding).map_err(damaged)?;
        self.given.push(((field > 0).then(|| archive.fields()[field].clone()), model));
        Ok(())
    }

    pub(crate) fn new(options: &BuildOptions) -> Result<Self> {
        let coding = &options.coding;
        coding.validate()?;
        let mut models = Self::untrained(coding.clone());
        let Some(path) = &options.dictionary else { return Ok(models) };
        let archive = Archive::open_with(path, &options.opening())?;
        // A default build may have chosen `phrase-lz`. Its phrases serve one that wants `phrase`.
        let wants_table = coding.codec == Codec::Phrase || coding.fast;
        for (field, model) in archive.directory().models()? {
            let table = model.as_table().filter(|_| wants_table);
            models.give(&archive, field, table.unwrap_or(model))?;
        }
        let Some((_, model)) = models.given.first() else {
            return Err(Error::Options(format!("{}: holds no model to use as a dictionary", crate::shown(path))));
        };
        let stays_auto = coding.codec == Codec::Auto && [Codec::Phrase, Codec::PhraseLz].contains(&model.codec);
        let codec = if stays_auto { Codec::Auto } else { model.codec };
        models.coding = CodecOptions { fast: coding.fast, ..codec.into() };
        models.coding.validate()?;
        let same_width = CodecOptions { bits: Some(model.bits), ..models.coding.clone() };
        let [unset, phrase] =
            [Codec::Auto, Codec::Phrase].map(|codec| CodecOptions { fast: coding.fast, ..codec.into() });
        if ![&unset, &phrase, &models.coding, &same_width].contains(&coding) {
            let path = crate::shown(path);
            let codec = model.codec;
            return Err(Error::Options(format!(
                "{DICTIONARY} {path} settles the codec ({codec}) and its options; leave them out"
            )));
        }
        models.dictionary = Some(archive);
        Ok(models)
    }

    pub(crate) fn given(&self, field: usize, name: &str) -> Option<Model> {
        let is_for_field = |trained_on: &Option<String>| trained_on.as_deref() == (field > 0).then_some(name);
        self.given.iter().rfind(|(trained_on, _)| is_for_field(trained_on)).map(|(_, model)| model.clone())
    }

    pub(super) fn choose(&mut self, field: usize, samples: &Samples) -> Result<Model> {
        self.current.resize(self.current.len().max(field + 1), None);
        let chosen = match self.current[field].take() {
            Some(current) if current.data.is_empty() => current,
            Some(current) => self.better_than(&current, samples)?.unwrap_or(current),
            None => samples.train(&self.coding)?,
        };
        Ok(self.current[field].insert(chosen).clone())
    }

    /// Training in full is slow, so it waits until a quick pilot, from a little text, comes near the current model.
    fn better_than(&self, current: &Model, samples: &Samples) -> Result<Option<Model>> {
        let Samples { main, blocks } = samples.thinned(0);
        let test = blocks.unwrap_or(main).pieces;
        let to_beat = self.ratio(current, &test)?;
        if self.ratio(&samples.thinned(1).train(&self.coding)?, &test)? > to_beat {
            return Ok(None);
        }
        let model = samples.train(&self.coding)?;
        let text_bytes = samples.main.pieces.bytes.len().max(1) as f64 * samples.main.scale;
        let model_share = model.data.len() as f64 / text_bytes;
        Ok((self.ratio(&model, &test)? + model_share < to_beat * (1.0 - CLEAR_GAIN)).then_some(model))
    }

    /// The size of the codes over that of the text.
    fn ratio(&self, model: &Model, text: &Strings) -> Result<f64> {
        let code_bytes: usize = match encoder(model, &self.coding)? {
            Encoder::Table(encoder) => encoder.encode(text).codewords.len() * usize::from(model.bits) / 8,
            Encoder::Block(encoder) => {
                let size = |block: &[u8]| encoder.encode(block).map_or(block.len(), |code| code.len());
                (0..text.len()).into_par_iter().map(|index| size(text.get(index))).sum()
            }
        };
        Ok(code_bytes as f64 / text.bytes.len().max(1) as f64)
    }
}
