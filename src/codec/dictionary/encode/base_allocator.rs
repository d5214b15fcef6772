//! Finds room for the children of a node in a double array, trying 64 bases at once.

pub(super) struct BaseAllocator {
    taken: Vec<u64>,
    bases: Vec<u64>,
    /// For each byte, a word of `bases` below which a lone child with that byte cannot fit.
    first_fit: [usize; 256],
    top_word: usize,
}

impl BaseAllocator {
    /// Slot 0 is taken.
    pub(super) fn new() -> Self {
        Self { taken: vec![1], bases: Vec::new(), first_fit: [0; 256], top_word: 0 }
    }

    /// A base that no other node has, with a free slot for each label. The labels are below 256.
    pub(super) fn place(&mut self, labels: &[usize]) -> usize {
        let lone = labels.len() == 1;
        let mut word = if lone { self.first_fit[labels[0]] } else { self.top_word.saturating_sub(4) };
        let base = loop {
            if self.taken.len() < word + 6 {
                self.taken.resize(word + 64, 0);
                self.bases.resize(word + 64, 0);
            }
            let blocked = labels.iter().fold(self.bases[word], |blocked, label| {
                let pair =
                    u128::from(self.taken[word + label / 64]) | u128::from(self.taken[word + label / 64 + 1]) << 64;
                blocked | (pair >> (label % 64)) as u64
            });
            if blocked != u64::MAX {
                break word * 64 + blocked.trailing_ones() as usize;
            }
            word += 1;
        };
        if lone {
            self.first_fit[labels[0]] = word;
        }
        self.top_word = self.top_word.max(word);
        self.bases[word] |= 1 << (base % 64);
        labels.iter().for_each(|label| self.taken[(base + label) / 64] |= 1 << ((base + label) % 64));
        base
    }
}
