#![no_main]

use tunstore::ingest::Format;

// The reader catches the panics of the crate that it calls, so only one that gets out counts.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |input: &[u8]| {
    tunstore::fuzzing::parse(&[Format::Arrow], input);
});
