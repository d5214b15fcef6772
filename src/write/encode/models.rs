//! Chooses the model for each field of a window: trains one, and keeps an earlier model unless the new one clearly pays.

use rayon::prelude::*;

use super::samples::Samples;
use crate::codec::{self, Codec, CodecOptions, Encoder, Model};
use crate::error::cure::DICTIONARY;
use crate::util::strings::Strings;
use crate::write::options::BuildOptions;
use crate::{Archive, Error, Result};

/// A new model must make a window this much smaller, its own size counted.
const CLEAR_GAIN: f64 = 0.05;
/// The end of a frame takes about a byte, and its codebook a few hundred. So `phrase` may be smaller for a field whose
/// values are shorter than this, or that has less text than this.
const SHORT_FOR_FRAMES: usize = 64;
const LITTLE_FOR_FRAMES: usize = 64 << 10;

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
        let is_smallest = models.given.iter().any(|(_, model)| model.codec.has_frames());
        let stays_auto = coding.codec == Codec::Auto && [Codec::Phrase, Codec::PhraseLz].contains(&model.codec);
        let codec = if stays_auto || is_smallest { Codec::Auto } else { model.codec };
        models.coding = CodecOptions { fast: coding.fast, smallest: is_smallest, ..codec.into() };
        models.coding.validate()?;
        let same_width = CodecOptions { bits: Some(model.bits), ..models.coding.clone() };
        let [unset, phrase, same_codec] =
            [Codec::Auto, Codec::Phrase, model.codec].map(|codec| CodecOptions { fast: coding.fast, ..codec.into() });
        if ![&unset, &phrase, &same_codec, &models.coding, &same_width].contains(&coding) {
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
            None => self.train(samples)?,
        };
        Ok(self.current[field].insert(chosen).clone())
    }

    fn train(&self, Samples { main, blocks }: &Samples) -> Result<Model> {
        if let Some(blocks) = blocks {
            return Model::train_either(main, blocks, &self.coding);
        }
        let model = Model::train(main, &self.coding)?;
        let text_bytes = main.pieces.bytes.len();
        let has_rival = self.coding.codec == Codec::Auto && self.coding.smallest;
        if !has_rival || text_bytes >= LITTLE_FOR_FRAMES.max(SHORT_FOR_FRAMES * main.pieces.len()) {
            return Ok(model);
        }
        let rival = Model::train(main, &Codec::Phrase.into())?;
        let size = |model: &Model| -> Result<f64> {
            Ok(self.ratio(model, &main.pieces)? * text_bytes as f64 * main.scale + model.data.len() as f64)
        };
        Ok(if size(&rival)? < size(&model)? { rival } else { model })
    }

    /// Training in full is slow, so it waits until a quick pilot, from a little text, comes near the current model.
    fn better_than(&self, current: &Model, samples: &Samples) -> Result<Option<Model>> {
        let Samples { main, blocks } = samples.thinned(0);
        let test = blocks.unwrap_or(main).pieces;
        let to_beat = self.ratio(current, &test)?;
        if self.ratio(&self.train(&samples.thinned(1))?, &test)? > to_beat {
            return Ok(None);
        }
        let model = self.train(samples)?;
        let text_bytes = samples.main.pieces.bytes.len().max(1) as f64 * samples.main.scale;
        let model_share = model.data.len() as f64 / text_bytes;
        Ok((self.ratio(&model, &test)? + model_share < to_beat * (1.0 - CLEAR_GAIN)).then_some(model))
    }

    /// The size of the codes over that of the text.
    fn ratio(&self, model: &Model, text: &Strings) -> Result<f64> {
        let code_bytes: usize = match encoder(model, &self.coding)? {
            Encoder::Table(encoder) => encoder.encode(text).codewords.len() * usize::from(model.bits) / 8,
            Encoder::Frames(encoder) => encoder.encode(text).code.len(),
            Encoder::Block(encoder) => {
                let size = |block: &[u8]| encoder.encode(block).map_or(block.len(), |code| code.len());
                (0..text.len()).into_par_iter().map(|index| size(text.get(index))).sum()
            }
        };
        Ok(code_bytes as f64 / text.bytes.len().max(1) as f64)
    }
}
