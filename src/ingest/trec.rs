//! TREC's SGML. It is not XML: only `<DOC>` and `<DOCNO>` mean anything here, and all other markup is text.

use super::encoding::NOT_UTF8;
use super::lines::{Line, Lines};
use super::sink::{Outcome, Row, Sink, too_long};
use super::stream::Stream;
use crate::text::is_utf8;

const OPEN: &[u8] = b"<DOC>";
const CLOSE: &[u8] = b"</DOC>";

/// Where a tag stands, in any letter case.
pub(super) fn find_tag(text: &[u8], tag: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'<', text)
        .find(|&at| text.get(at..at + tag.len()).is_some_and(|found| found.eq_ignore_ascii_case(tag)))
}

pub(super) fn read(stream: Stream, sink: &mut Sink) -> Outcome {
    let (mut lines, mut row, mut text) = (Lines::new(stream), Row::default(), Vec::new());
    // Where the open document's content begins in `text`, and how far `text` has been searched.
    let (mut open, mut searched): (Option<usize>, _) = (None, 0);
    loop {
        let rest = &text[searched..];
        match (open, find_tag(rest, if open.is_some() { CLOSE } else { OPEN })) {
            (None, Some(at)) => {
                remark_on_outside(&rest[..at], sink);
                searched += at + OPEN.len();
                (open, sink.position) = (Some(searched), lines.number);
                continue;
            }
            (Some(start), Some(at)) => {
                deliver(&text[start..searched + at], &mut row, sink)?;
                (open, searched) = (None, searched + at + CLOSE.len());
                continue;
            }
            (None, None) => {
                remark_on_outside(rest, sink);
                text.clear();
                sink.position = lines.number + 1;
            }
            (Some(_), None) => {}
        }
        searched = text.len();
        match lines.append(&mut text)? {
            Line::Read => {}
            Line::End if open.is_none() => return Ok(()),
            Line::End => return sink.reject("the file ends before this <DOC> is closed"),
            Line::TooLong => {
                sink.reject(too_long())?;
                open = None;
            }
        }
    }
}

fn remark_on_outside(text: &[u8], sink: &mut Sink) {
    if !text.trim_ascii().is_empty() {
        sink.remark("warning: text outside <DOC> is passed over".to_owned());
    }
}

/// `content` lies between a `<DOC>` and the next `</DOC>`.
fn deliver(mut content: &[u8], row: &mut Row, sink: &mut Sink) -> Outcome {
    let begins_document =
        |after: &[u8]| after.trim_ascii_start().get(..7).is_some_and(|tag| tag.eq_ignore_ascii_case(b"<DOCNO>"));
    let mut searched = 0;
    while let Some(at) = find_tag(&content[searched..], OPEN) {
        searched += at + OPEN.len();
        if begins_document(&content[searched..]) {
            sink.reject("this <DOC> is not closed before the next")?;
            sink.position += memchr::memchr_iter(b'\n', &content[..searched]).count() as u64;
            (content, searched) = (&content[searched..], 0);
        }
    }
    if !is_utf8(content) {
        return sink.reject(NOT_UTF8);
    }
    let cut = |text, tag: &[u8]| find_tag(text, tag).map(|at| (&text[..at], &text[at + tag.len()..]));
    let Some((before, (id, text))) =
        cut(content, b"<DOCNO>").and_then(|(before, rest)| Some((before, cut(rest, b"</DOCNO>")?)))
    else {
        return sink.reject("this <DOC> has no <DOCNO>");
    };
    row.clear();
    row.push("id", id.trim_ascii());
    let (start, text) = (row.bytes.len(), text.trim_ascii());
    // CRLF or CR after `<DOC>` is the file's line ending. In a file with LF there, it is a crawled page's own, and stays.
    if content.starts_with(b"\r\n") {
        row.bytes.extend((0..text.len()).filter(|&at| !text[at..].starts_with(b"\r\n")).map(|at| text[at]));
    } else if content.starts_with(b"\r") {
        row.bytes.extend(text.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }));
    } else {
        row.bytes.extend_from_slice(text);
    }
    row.push_from("text", start);
    if !before.trim_ascii().is_empty() {
        row.push("preamble", before.trim_ascii());
    }
    sink.accept(row)
}
