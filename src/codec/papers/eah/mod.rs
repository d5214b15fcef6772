//! EAH (Trincă): a Huffman code for each context of [`order`] preceding bytes. Order 0 is plain Huffman.
//!
//! Offline, the [`codes`] are trained once and shared by all blocks, and [`decode`] walks them as look-up tables.
//! [`online`], each block learns its own as it goes. A block begins as if zeros preceded it.

mod codes;
mod decode;
mod online;
mod order;

use rustc_hash::FxHashMap;

use crate::Result;
use crate::codec::bits::BitWriter;
use crate::codec::huffman::canonical;
use crate::codec::{BlockDecoder, BlockEncoder, CodecOptions, Decoded, Model, Sample};
use codes::{Codes, ESCAPE, FALLBACK};
use order::{ONLINE, Order};

pub(crate) fn train(sample: &Sample, options: &CodecOptions) -> Result<Model> {
    let order = options.order.unwrap_or(1);
    Ok(if options.online {
        Model::new(options, 0, order | ONLINE, Vec::new())
    } else {
        Model::new(options, 0, order, Codes::train(sample, Order(order)).serialize())
    })
}

/// The order of a model, and whether it is online.
pub(crate) fn settings_of(model: &Model) -> (u8, bool) {
    (model.variant % ONLINE, model.variant >= ONLINE)
}

/// A model that was trained on all of its text has no fallback code, and so no code for any other text.
pub(crate) fn encodes_any_text(model: &Model) -> bool {
    let has_fallback = |codes: Codes| codes.0.last().is_some_and(|(context, _)| *context == FALLBACK);
    model.variant >= ONLINE || Codes::deserialize(&model.data).is_ok_and(has_fallback)
}

pub(crate) fn encoder(model: &Model) -> Decoded<Box<dyn BlockEncoder>> {
    let order = Order::of(model)?;
    if model.variant >= ONLINE {
        return Ok(Box::new(online::Online(order)));
    }
    let mut words = FxHashMap::default();
    for (context, lengths) in Codes::deserialize(&model.data)?.0 {
        words.extend(canonical(&lengths).into_iter().map(|word| ((context, word.symbol), (word.bits, word.len))));
    }
    Ok(Box::new(Encoder { order, words }))
}

pub(crate) fn decoder(model: &Model) -> Decoded<Box<dyn BlockDecoder>> {
    let order = Order::of(model)?;
    if model.variant >= ONLINE {
        return Ok(Box::new(online::Online(order)));
    }
    Ok(Box::new(decode::Tables::new(&Codes::deserialize(&model.data)?, order)))
}

struct Encoder {
    order: Order,
    /// The bits and length for each context and symbol.
    words: FxHashMap<(u32, u16), (u32, u32)>,
}

impl BlockEncoder for Encoder {
    fn encode(&self, text: &[u8]) -> Option<Vec<u8>> {
        let mut out = BitWriter::default();
        let mut write = |context, symbol| self.words.get(&(context, symbol)).map(|&(bits, len)| out.write(bits, len));
        for (context, byte) in self.order.contexts(text) {
            if write(context, byte.into()).is_none() {
                // With a fallback code, every context that has a code has an escape; the others need none.
                write(context, ESCAPE);
                write(FALLBACK, byte.into())?;
            }
        }
        Some(out.finish())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::Codec;
    use crate::codec::testing::sample;

    #[test]
    fn example_5_is_coded_as_01101() {
        let options = CodecOptions { order: Some(2), ..Codec::Eah.into() };
        let model = train(&sample(&[b"baabbabab"]), &options).unwrap();
        // The first bit is the lowest. Contexts with one follower cost nothing.
        assert_eq!(encoder(&model).unwrap().encode(b"baabbabab").unwrap(), [0b10110]);
        let mut out = Vec::new();
        decoder(&model).unwrap().decode(&[0b10110], 9, &mut out).unwrap();
        assert_eq!(out, b"baabbabab");
    }
}
