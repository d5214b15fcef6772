//! A group of ids that differ only in digits of one alphabet, such as UUIDs and hashes: one template, and for each id
//! four or six bits a digit. Any of them is read without the others.

use crate::codec::bits::{BitReader, BitWriter};
use crate::format::varint;

/// A packed group begins with this plus its alphabet's number. No front-coded one does.
pub(super) const FIRST_MARK: u8 = 2;

const ALPHABETS: [&[u8]; 3] =
    [b"0123456789abcdef", b"0123456789ABCDEF", b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"];
const NO_DIGIT: u8 = u8::MAX;
/// For each alphabet, each byte's place in it.
const DIGITS: [[u8; 256]; 3] = {
    let mut digits = [[NO_DIGIT; 256]; 3];
    let mut alphabet = 0;
    while alphabet < ALPHABETS.len() {
        let mut digit = 0;
        while digit < ALPHABETS[alphabet].len() {
            digits[alphabet][ALPHABETS[alphabet][digit] as usize] = digit as u8;
            digit += 1;
        }
        alphabet += 1;
    }
    digits
};

fn bits_for(number: usize) -> u32 {
    usize::BITS - number.leading_zeros()
}

/// The group, if the ids allow one.
pub(super) fn encode<'a>(ids: impl Iterator<Item = &'a [u8]> + Clone) -> Option<Vec<u8>> {
    let template = ids.clone().max_by_key(|id| id.len())?;
    let shortest = ids.clone().map(<[u8]>::len).min()?;
    let mut possible = [true; ALPHABETS.len()];
    let mut varying = Vec::new();
    for (place, byte) in template.iter().enumerate() {
        let column = ids.clone().filter_map(|id| id.get(place));
        if column.clone().any(|other| other != byte) {
            varying.push(place);
            for (possible, digits) in possible.iter_mut().zip(&DIGITS) {
                *possible = *possible && column.clone().all(|&byte| digits[usize::from(byte)] != NO_DIGIT);
            }
            possible.contains(&true).then_some(())?;
        }
    }
    let alphabet = possible.iter().position(|&possible| possible)?;

    let mut group = vec![FIRST_MARK + alphabet as u8];
    varint::push(&mut group, shortest as u64);
    varint::push_bytes(&mut group, template);
    let mut mask = vec![0; template.len().div_ceil(8)];
    varying.iter().for_each(|place| mask[place / 8] |= 1 << (place % 8));
    let mut records = BitWriter::default();
    for id in ids {
        records.write((id.len() - shortest) as u32, bits_for(template.len() - shortest));
        for &place in &varying {
            let digit = id.get(place).map_or(0, |&byte| DIGITS[alphabet][usize::from(byte)]);
            records.write(digit.into(), ALPHABETS[alphabet].len().ilog2());
        }
    }
    Some([group, mask, records.finish()].concat())
}

/// Appends id `index` of a group. `None` if the group is malformed; `out` may then have grown.
pub(super) fn id_into(mut group: &[u8], index: u64, out: &mut Vec<u8>) -> Option<()> {
    let alphabet = *ALPHABETS.get(usize::from(group.split_off_first()?.checked_sub(FIRST_MARK)?))?;
    let shortest = usize::try_from(varint::take(&mut group)?).ok()?;
    let template = varint::take_bytes(&mut group)?;
    let mask = group.split_off(..template.len().div_ceil(8))?;

    let len_bits = bits_for(template.len().checked_sub(shortest)?).min(32);
    let digit_bits = alphabet.len().ilog2();
    let digits: u64 = mask.iter().map(|byte| u64::from(byte.count_ones())).sum();
    let first_bit = index.checked_mul(u64::from(len_bits) + digits * u64::from(digit_bits))?;
    let mut record = BitReader::new(group.get(usize::try_from(first_bit / 8).ok()?..)?);
    record.skip((first_bit % 8) as u32);

    let start = out.len();
    let len = shortest + record.read(len_bits) as usize;
    out.extend_from_slice(template);
    for (eight, &(mut places)) in out[start..].chunks_mut(8).zip(mask) {
        let mut word = record.peek();
        record.skip(places.count_ones() * digit_bits);
        while places != 0 {
            *eight.get_mut(places.trailing_zeros() as usize)? = alphabet[word as usize & (alphabet.len() - 1)];
            places = places & (places - 1);
            word >>= digit_bits;
        }
    }
    out.truncate(start + len);
    (len <= template.len() && !record.overran()).then_some(())
}
