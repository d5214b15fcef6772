//! A read into a buffer that is used again allocates nothing.
#![allow(unsafe_code)]

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use common::*;
use tunstore::{Batch, Codec, Passage};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn warm_reads_allocate_nothing() {
    let mut rng = fastrand::Rng::with_seed(1);
    let texts: Vec<_> = (1..60).map(|index| prose(&mut rng, 100 * index)).collect();
    for &codec in Codec::ALL {
        let (archive, mut buffer, mut batch) =
            (archive_of(coding(codec, |_| ()), &texts), Vec::new(), Batch::default());
        let mut allocations = || {
            let before = ALLOCATIONS.get();
            for ordinal in 0..archive.len() {
                buffer.clear();
                archive.read_into(archive.find("17").unwrap().unwrap().max(ordinal), &mut buffer).unwrap();
                let field = archive.document(ordinal).unwrap().text().unwrap().unwrap();
                [Passage::Bytes(5..50), Passage::Chars(5..50)]
                    .into_iter()
                    .for_each(|passage| field.passage_into(passage, &mut buffer).unwrap());
            }
            archive.read_batch(&[50, 3, 20], &mut batch).unwrap();
            ALLOCATIONS.get() - before
        };
        assert!(allocations() > 0);
        assert_eq!(allocations(), 0, "{codec}");
    }
}
