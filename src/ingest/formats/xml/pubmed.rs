//! PubMed's citations. A few come in several versions, one after another, of which only the newest is kept.

use super::tree::{Element, local};
use crate::ingest::event::LeftOut;
use crate::ingest::outcome::Outcome;
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;

/// Takes the id, the text and the title out of a record, if it is a citation. Returns its version.
pub(super) fn take_fields(record: &mut Element, row: &mut Row) -> Option<u32> {
    let (citation, to_article) = match local(&record.name) {
        "PubmedArticle" => ("MedlineCitation", &["Article"][..]),
        "PubmedBookArticle" => ("BookDocument", &[][..]),
        _ => return None,
    };
    let version = record.find(&[citation, "PMID"]).and_then(|id| id.attribute("Version")?.parse().ok());
    take_citation(record, citation, to_article, row);
    Some(version.unwrap_or(1))
}

/// The PMID, the title, and the abstract with a line for each section.
fn take_citation(record: &mut Element, citation: &str, to_article: &[&str], row: &mut Row) {
    let Some(citation) = record.find(&[citation]) else { return };
    if let Some(id) = citation.find(&["PMID"]) {
        row.push("id", id.text().trim().as_bytes());
    }
    let Some(article) = citation.find(to_article) else { return };
    let sections = article.find(&["Abstract"]).map(|summary| summary.take("AbstractText")).unwrap_or_default();
    if !sections.is_empty() {
        row.push("text", sections.iter().map(Element::text).collect::<Vec<_>>().join("\n").as_bytes());
    }
    if let Some(title) = article.take("ArticleTitle").pop() {
        row.push("title", title.text().as_bytes());
    }
    let labels: Vec<_> = sections.iter().map(|section| section.attribute("Label")).collect();
    if labels.iter().any(Option::is_some) {
        row.push_json("sections", &serde_json::Value::from(labels).to_string());
    }
}

struct Citation {
    row: Row,
    version: u32,
    position: u64,
}

/// Holds back the last citation, until the next shows whether it has a newer version.
#[derive(Default)]
pub(super) struct Newest(Option<Citation>);

impl Citation {
    fn id(&self) -> Option<&[u8]> {
        self.row.fields().find(|field| field.name == "id").map(|field| field.value.as_bytes())
    }
}

impl Newest {
    pub(super) fn push(&mut self, row: Row, version: u32, sink: &mut Sink) -> Outcome {
        let next = Citation { row, version, position: sink.position };
        let is_other_version = |held: &mut Citation| held.id() == next.id() && held.version != next.version;
        let Some(held) = self.0.take_if(is_other_version) else {
            self.flush(sink)?;
            self.0 = Some(next);
            return Ok(());
        };
        let [older, newer] = if held.version < next.version { [held, next] } else { [next, held] };
        let position = std::mem::replace(&mut sink.position, older.position);
        sink.leave_out(LeftOut::note("an older version of a citation", older.row.size()));
        sink.position = position;
        self.0 = Some(newer);
        Ok(())
    }

    pub(super) fn flush(&mut self, sink: &mut Sink) -> Outcome {
        let Some(mut held) = self.0.take() else { return Ok(()) };
        let position = std::mem::replace(&mut sink.position, held.position);
        let accepted = sink.accept(&mut held.row);
        sink.position = position;
        accepted
    }
}
