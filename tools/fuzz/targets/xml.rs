#![no_main]

use tunstore::ingest::Format;

libfuzzer_sys::fuzz_target!(|input: &[u8]| tunstore::fuzzing::parse(&[Format::Xml], input));
