//! What every match of some patterns must hold: one of a few short runs of bytes, each byte from a set.

use regex_syntax::hir::{Class, Hir, HirKind};

/// The bytes that all the needles have together, one bit each in the prefilter's state; and that one may have.
pub(super) const ALL_BYTES: usize = 64;
const LONGEST: usize = 32;
pub(super) const MOST_NEEDLES: usize = 20;
/// A class of more characters ends a needle; so does one with more that are longer than its shortest.
const LARGEST_CLASS: usize = 128;
const MOST_ODD: usize = 3;

/// For each position, the bytes that may stand there.
pub(super) type Needle = Vec<Vec<u8>>;

/// Every match holds one of the needles, or one of the odd characters.
#[derive(Clone, Default)]
struct Required {
    needles: Vec<Needle>,
    /// Those that are longer than the others of their class, as the Kelvin sign is beside `k` and `K`.
    odd: Vec<char>,
}

/// The one needle that all of some strings of one length fit.
pub(super) fn merged(strings: &[String]) -> Needle {
    let len = strings.first().map_or(0, String::len);
    let bytes_at = |at: usize| {
        let mut bytes: Vec<u8> = strings.iter().map(|string| string.as_bytes()[at]).collect();
        bytes.sort_unstable();
        bytes.dedup();
        bytes
    };
    (0..len).map(bytes_at).collect()
}

impl Required {
    /// About how many bits of chance its weakest needle takes.
    fn strength(&self) -> f32 {
        let bits = |bytes: &Vec<u8>| (5.0 - (bytes.len() as f32).log2()).max(0.0);
        let weakest = self.needles.iter().map(|needle| needle.iter().take(LONGEST).map(bits).sum::<f32>());
        weakest.reduce(f32::min).unwrap_or(0.0) - (self.needles.len() as f32).log2()
    }

    fn of_any<'a>(alternatives: impl Iterator<Item = &'a Hir>) -> Option<Self> {
        let mut all = Self::default();
        for alternative in alternatives {
            let required = Self::of(alternative)?;
            all.needles.extend(required.needles);
            all.odd.extend(required.odd);
            if all.needles.len() > MOST_NEEDLES {
                return None;
            }
        }
        Some(all)
    }

    /// The strongest that any part of a pattern gives.
    fn of(hir: &Hir) -> Option<Self> {
        let mut walk = Walk::default();
        walk.visit(hir);
        walk.end_run();
        walk.best
    }
}

/// Goes through a pattern from left to right.
#[derive(Default)]
struct Walk {
    /// The bytes that follow each other in every match, up to here.
    run: Needle,
    odd: Vec<char>,
    best: Option<Required>,
}

impl Walk {
    fn visit(&mut self, hir: &Hir) {
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => self.run.extend(literal.0.iter().take(LONGEST).map(|&byte| vec![byte])),
            HirKind::Capture(capture) => self.visit(&capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.visit(part)),
            HirKind::Class(Class::Bytes(class)) => {
                self.run.push(class.iter().flat_map(|range| range.start()..=range.end()).collect());
            }
            HirKind::Class(Class::Unicode(class)) => {
                let members = class.iter().flat_map(|range| range.start()..=range.end());
                self.push_class(members.take(LARGEST_CLASS + 1).collect());
            }
            HirKind::Alternation(alternatives) => {
                self.end_run();
                self.offer(Required::of_any(alternatives.iter()));
            }
            HirKind::Repetition(repetition) => {
                // Repeating only what has no parts keeps the walk linear.
                let is_simple = matches!(repetition.sub.kind(), HirKind::Literal(_) | HirKind::Class(_));
                let times = repetition.min.min(if is_simple { LONGEST as u32 } else { 1 });
                (0..times).for_each(|_| self.visit(&repetition.sub));
                if repetition.max != Some(times) {
                    self.end_run();
                }
            }
        }
        // What follows a literal that was cut does not follow the run.
        if self.run.len() >= LONGEST {
            self.end_run();
        }
    }

    /// `members` ascend, so the shortest come first.
    fn push_class(&mut self, members: Vec<char>) {
        let shortest = members.first().map_or(0, |first| first.len_utf8());
        let (usual, odd) = members.split_at(members.partition_point(|member| member.len_utf8() == shortest));
        if members.is_empty() || members.len() > LARGEST_CLASS || odd.len() > MOST_ODD {
            return self.end_run();
        }
        self.run.extend(merged(&usual.iter().map(char::to_string).collect::<Vec<_>>()));
        self.odd.extend(odd);
    }

    fn end_run(&mut self) {
        let run = std::mem::take(&mut self.run);
        let odd = std::mem::take(&mut self.odd);
        self.offer((!run.is_empty()).then(|| Required { needles: vec![run], odd }));
    }

    fn offer(&mut self, required: Option<Required>) {
        let is_better = |new: &Required| self.best.as_ref().is_none_or(|best| new.strength() > best.strength());
        if let Some(required) = required.filter(is_better) {
            self.best = Some(required);
        }
    }
}

/// At most [`ALL_BYTES`] in all, and none is empty. `None` if a match need hold nothing in particular.
pub(super) fn needles(patterns: &[Hir]) -> Option<Vec<Needle>> {
    let Required { mut needles, odd } = Required::of_any(patterns.iter())?;
    for len in 2..=4 {
        let strings: Vec<_> = odd.iter().map(char::to_string).filter(|string| string.len() == len).collect();
        needles.extend((!strings.is_empty()).then(|| merged(&strings)));
    }
    shortened(needles)
}

/// The same needles, within [`ALL_BYTES`]. Their first bytes are needles too.
pub(super) fn shortened(mut needles: Vec<Needle>) -> Option<Vec<Needle>> {
    needles.iter_mut().for_each(|needle| needle.truncate(LONGEST));
    while needles.iter().map(Vec::len).sum::<usize>() > ALL_BYTES {
        needles.iter_mut().max_by_key(|needle| needle.len())?.pop();
    }
    Some(needles)
}
