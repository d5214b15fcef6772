#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tunstore::fuzzing::frames_of_text(input));
