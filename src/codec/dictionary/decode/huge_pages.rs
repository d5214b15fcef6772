//! Memory for a dictionary. A large one is read all over, and in small pages it would miss the processor's table of them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;
/// A smaller block gains nothing.
const FEWEST_BYTES: usize = 512 << 10;
/// Each block wastes the rest of its last page, so only this many live at once.
const MOST_BLOCKS: usize = 16;

static BLOCKS: AtomicUsize = AtomicUsize::new(0);

/// `len` zeros, as `fill` leaves them.
pub(super) fn filled(len: usize, fill: impl FnOnce(&mut [u8])) -> Bytes {
    let Some(mut block) = Block::new(len) else {
        let mut bytes = vec![0; len];
        fill(&mut bytes);
        return bytes.into();
    };
    let start = block.0.as_ptr().align_offset(HUGE_PAGE);
    fill(&mut block.0[start..start + len]);
    Bytes::from_owner(block).slice(start..start + len)
}

/// A map that has room for whole huge pages wherever it begins. It is counted in [`BLOCKS`].
struct Block(MmapMut);

impl Block {
    fn new(len: usize) -> Option<Self> {
        if cfg!(not(target_os = "linux")) || len < FEWEST_BYTES || BLOCKS.load(Relaxed) >= MOST_BLOCKS {
            return None;
        }
        let map = MmapMut::map_anon(len.next_multiple_of(HUGE_PAGE) + HUGE_PAGE).ok()?;
        // Where the advice is refused, small pages serve.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        BLOCKS.fetch_add(1, Relaxed);
        Some(Self(map))
    }
}

impl AsRef<[u8]> for Block {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        BLOCKS.fetch_sub(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_blocks_of_any_size_keep_what_they_were_filled_with() {
        let sizes = [1, FEWEST_BYTES - 1, FEWEST_BYTES, HUGE_PAGE, HUGE_PAGE + 1].repeat(MOST_BLOCKS / 2);
        let blocks: Vec<_> = sizes.iter().map(|&len| filled(len, |block| block[len - 1] = 7)).collect();
        for (block, len) in blocks.iter().zip(sizes) {
            assert!(block[..] == [vec![0; len - 1], vec![7]].concat());
        }
    }
}
