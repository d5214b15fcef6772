//! Headers as WARC and HTTP write them, and a response's body as its sender meant it (RFC 9112).

use std::borrow::Cow;
use std::io::Read;

use crate::ingest::MAX_RECORD_BYTES;

/// How many codings of one body are undone.
const MAX_CODINGS: usize = 4;

/// Joins each line that begins with white space to the one before, with one space.
pub(super) fn unfold(header: &mut Vec<u8>) {
    let is_continuation = |line: &[u8]| matches!(line.first(), Some(b' ' | b'\t')) && !line.trim_ascii().is_empty();
    if header.split(|&byte| byte == b'\n').any(is_continuation) {
        for line in std::mem::take(header).split_inclusive(|&byte| byte == b'\n') {
            if is_continuation(line) {
                header.truncate(header.trim_ascii_end().len());
                header.push(b' ');
            }
            header.extend_from_slice(if is_continuation(line) { line.trim_ascii_start() } else { line });
        }
    }
}

fn values<'a>(header: &'a [u8], name: &str) -> impl Iterator<Item = &'a [u8]> {
    header.split(|&byte| byte == b'\n').filter_map(move |line| {
        let (found, rest) = line.split_at_checked(name.len())?;
        Some(rest.strip_prefix(b":").filter(|_| found.eq_ignore_ascii_case(name.as_bytes()))?.trim_ascii())
    })
}

pub(super) fn value<'a>(header: &'a [u8], name: &str) -> Option<&'a [u8]> {
    values(header, name).next()
}

/// With its blank line; 0 if the block is no HTTP response.
pub(super) fn header_len(block: &[u8]) -> usize {
    let blank_after = |at: usize| {
        [&b"\n\r\n"[..], b"\n\n"].into_iter().find(|end| block[at..].starts_with(end)).map(|end| at + end.len())
    };
    if block.starts_with(b"HTTP/") { memchr::memchr_iter(b'\n', block).find_map(blank_after).unwrap_or(0) } else { 0 }
}

/// The body without its transfer and content codings; `None` if that is too long for a record. Crawlers often undo a
/// coding and leave its header, so one that does not fit the body is passed over.
pub(super) fn decoded<'a>(header: &[u8], body: &'a [u8]) -> Option<Cow<'a, [u8]>> {
    let mut header = header.to_ascii_lowercase();
    unfold(&mut header);
    let lists = values(&header, "content-encoding").chain(values(&header, "transfer-encoding"));
    let codings: Vec<_> = lists.flat_map(|list| list.split(|&byte| byte == b',')).map(<[u8]>::trim_ascii).collect();
    let mut body = Cow::from(body);
    for &coding in codings.iter().rev().take(MAX_CODINGS) {
        let undone = match coding {
            b"chunked" => unchunked(&body),
            b"gzip" | b"x-gzip" => expanded(flate2::bufread::GzDecoder::new(&body[..])),
            // Some servers leave out the zlib wrapper.
            b"deflate" => expanded(flate2::bufread::ZlibDecoder::new(&body[..])).or_else(|| raw_deflate(&body)),
            b"br" => expanded(brotli_decompressor::Decompressor::new(&body[..], 1 << 16))
                .filter(|plain| !plain.is_empty() || body.len() < 4),
            b"zstd" => zstd::Decoder::with_buffer(&body[..]).ok().and_then(expanded),
            _ => None,
        };
        body = undone.map_or(body, Cow::Owned);
        if body.len() > MAX_RECORD_BYTES {
            return None;
        }
    }
    Some(body)
}

/// Stops one byte past the limit of a record.
fn expanded(decoder: impl Read) -> Option<Vec<u8>> {
    let mut plain = Vec::new();
    decoder.take(MAX_RECORD_BYTES as u64 + 1).read_to_end(&mut plain).ok().map(|_| plain)
}

/// It has no checksum, so only its using up the body shows that it is no plain text.
fn raw_deflate(mut body: &[u8]) -> Option<Vec<u8>> {
    let plain = expanded(flate2::bufread::DeflateDecoder::new(&mut body))?;
    (body.is_empty() || plain.len() > MAX_RECORD_BYTES).then_some(plain)
}

/// A crawler may have cut the body short: after one whole chunk, what there is of the others is kept.
fn unchunked(mut body: &[u8]) -> Option<Vec<u8>> {
    let mut plain = Vec::new();
    loop {
        let Some(line) = memchr::memchr(b'\n', body).and_then(|end| body.split_off(..=end)) else {
            return (!plain.is_empty() && body.len() < 16).then_some(plain);
        };
        let digits = line.split(|&byte| byte == b';').next()?.trim_ascii();
        let len = usize::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()?;
        if len == 0 {
            let is_trailer = |line: &[u8]| line.trim_ascii().is_empty() || line.contains(&b':');
            return body.split(|&byte| byte == b'\n').all(is_trailer).then_some(plain);
        } else if len >= body.len() && !plain.is_empty() {
            plain.extend_from_slice(body);
            return Some(plain);
        }
        plain.extend_from_slice(body.split_off(..len)?);
        body = body.strip_prefix(b"\r\n").or_else(|| body.strip_prefix(b"\n"))?;
    }
}
