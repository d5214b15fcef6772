//! pandas stores an index of evenly spaced numbers in a file's metadata, and not as a column.

use arrow_schema::Fields;
use serde_json::Value;

pub(in crate::ingest) struct RangeIndex {
    pub name: String,
    start: i128,
    step: i128,
    pub rows: u64,
}

impl RangeIndex {
    /// From the metadata of the key `pandas`. An index without a name only numbers the rows, and is no field.
    pub(in crate::ingest::formats) fn parse(metadata: &str, fields: &Fields) -> Option<Self> {
        let metadata: Value = serde_json::from_str(metadata).ok()?;
        let index = metadata["index_columns"].as_array()?.iter().find(|index| index["kind"] == "range")?;
        let name = index["name"].as_str().filter(|name| fields.find(name).is_none())?;
        let [start, stop, step] = ["start", "stop", "step"].map(|key| index[key].as_i64().map(i128::from));
        let start = start?;
        let step = step.filter(|&step| step != 0)?;
        let rows = (stop? - start + step - step.signum()) / step;
        Some(Self { name: name.to_owned(), start, step, rows: rows.try_into().unwrap_or(0) })
    }

    /// `row` counts from 0.
    pub(super) fn value(&self, row: u64) -> String {
        self.start.saturating_add(self.step.saturating_mul(row.into())).to_string()
    }

    /// Another program has filtered or joined the rows, and left the metadata as it was.
    pub(in crate::ingest::formats) fn mismatch(&self, rows: u64) -> Option<String> {
        (rows != self.rows).then(|| {
            format!(
                "its pandas index {:.60?} is for {} rows and it has {rows}, so that index is lost",
                self.name, self.rows
            )
        })
    }
}
