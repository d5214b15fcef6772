//! The parsers' side of [`crate::fuzzing`].

use std::cell::RefCell;
use std::io::{self, Read};

use super::stream::Stream;
use super::{Format, OnError, Options, compress, inputs, sink, sniff};
use crate::{BuildOptions, Builder};

/// The first byte picks one of `formats` and the options; the rest is the file.
pub fn parse(formats: &[Format], input: &[u8]) {
    thread_local!(static BUILDER: RefCell<Option<Builder>> = const { RefCell::new(None) });
    let Some((&choice, content)) = input.split_first() else { return };
    let setting = |shift: u8| [None, None, Some(false), Some(true)][usize::from(choice >> shift & 3)];
    let options = Options { on_error: OnError::Skip, header: setting(2), quoting: setting(4), ..Options::default() };
    BUILDER.with_borrow_mut(|builder| {
        // It is never finished, and is made anew before it holds much.
        builder.take_if(|builder| builder.accepted() > 20_000 || choice == u8::MAX);
        let path = std::env::temp_dir().join("tunstore-fuzzing.tun");
        let builder = builder.get_or_insert_with(|| Builder::create(path, BuildOptions::default()).unwrap());
        let mut note = |_: &str| ();
        let (mut sink, stream) = (sink::Sink::new(builder, &options, &mut note).unwrap(), Stream::plain(content));
        sniff::format(&stream, ["a", "a.json", "a.txt", "a.md"][usize::from(choice >> 6)], true, None, &sink.wanted);
        let _ = inputs::read_records("input", formats[usize::from(choice) % formats.len()], stream, None, &mut sink);
    });
}

/// The input follows the magic bytes of Unix `compress`.
pub fn uncompress(input: &[u8]) {
    let _ = io::copy(&mut compress::Uncompress::new([0x1f, 0x9d].chain(input)).take(16 << 20), &mut io::sink());
}
