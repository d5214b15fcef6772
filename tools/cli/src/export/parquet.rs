//! Parquet. Each field gets the narrowest type that holds all its values exactly.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;
use std::thread;

use anyhow::{Context, Result, anyhow};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical, ZstdLevel};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;
use tunstore::internal::Answer;
use tunstore::internal::Number;
use tunstore::{ArchiveSet, Record, Value};

use super::records::{Columns, Records, Row};
use super::row_group::{Cell, Compressed, RowGroup};

const ROW_GROUP_BYTES: usize = 64 << 20;
/// No more row groups are compressed at once, as each is held in memory.
const MOST_AT_ONCE: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Null,
    String,
    Binary,
    Boolean,
    Integer,
    Double,
    Json,
}

/// Whether a double holds a JSON number, whatever its spelling. Seventeen digits are as many as a printed double has.
fn is_double(number: &str) -> bool {
    if let Ok(integer) = number.parse::<i64>() {
        return integer as f64 as i128 == i128::from(integer);
    }
    let Ok(double) = number.parse::<f64>() else { return false };
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
    let significant = digits.trim_matches('0').len();
    significant == 0 || (significant <= 17 && double.is_finite() && double != 0.0)
}

fn are_all_doubles(set: &ArchiveSet, field: &str) -> Result<bool> {
    let mut scan = set.scan(field, ..);
    while let Some(next) = scan.read_answer().transpose() {
        match next {
            Ok((_, Answer::Value(value))) if !std::str::from_utf8(value).is_ok_and(is_double) => return Ok(false),
            // The export itself reports the damage.
            Ok(_) | Err(tunstore::Error::Damaged { .. }) => {}
            Err(failure) => return Err(failure.into()),
        }
    }
    Ok(true)
}

impl Kind {
    fn of(kind: tunstore::Kind) -> Self {
        match kind {
            tunstore::Kind::Null => Self::Null,
            tunstore::Kind::Text => Self::String,
            tunstore::Kind::Bytes => Self::Binary,
            tunstore::Kind::Boolean => Self::Boolean,
            tunstore::Kind::Integer => Self::Integer,
            tunstore::Kind::Float => Self::Double,
            _ => Self::Json,
        }
    }

    fn of_field(set: &ArchiveSet, name: &str) -> Result<Self> {
        let kinds = set.kinds(name)?;
        let kind = kinds.iter().copied().map(Self::of).try_fold(Self::Null, Self::with);
        let is_number = |kind: &tunstore::Kind| {
            matches!(Self::of(*kind), Self::Null | Self::Integer | Self::Double) || *kind == tunstore::Kind::OtherNumber
        };
        if kind == Some(Self::Json) && kinds.iter().all(is_number) && are_all_doubles(set, name)? {
            return Ok(Self::Double);
        }
        kind.with_context(|| {
            let is_binary = |record: &Record| {
                record.fields().any(|(field, value)| field == name && std::str::from_utf8(value.as_bytes()).is_err())
            };
            let example = set.archives().iter().flat_map(|archive| archive.records(..).flatten()).find(is_binary);
            let see = example.map(|record| format!(" (see {:?})", record.id())).unwrap_or_default();
            format!("the field {name:?} holds both JSON values and bytes that are not UTF-8{see}, which Parquet cannot carry")
        })
    }

    fn with(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Null, kind) | (kind, Self::Null) => Some(kind),
            _ if self == other => Some(self),
            (Self::Binary, Self::String) | (Self::String, Self::Binary) => Some(Self::Binary),
            (Self::Binary, _) | (_, Self::Binary) => None,
            _ => Some(Self::Json),
        }
    }

    fn column(self, name: &str) -> Result<Arc<Type>> {
        let (physical, logical) = match self {
            Self::Null | Self::String => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            Self::Binary => (Physical::BYTE_ARRAY, None),
            Self::Json => (Physical::BYTE_ARRAY, Some(LogicalType::Json)),
            Self::Boolean => (Physical::BOOLEAN, None),
            Self::Integer => (Physical::INT64, None),
            Self::Double => (Physical::DOUBLE, None),
        };
        Ok(Type::primitive_type_builder(name, physical)
            .with_logical_type(logical)
            .with_repetition(Repetition::OPTIONAL)
            .build()?
            .into())
    }
}

/// The number that was stored as one, or else the one that the text spells.
fn stored_or_parsed<T: std::str::FromStr>(stored: Option<T>, text: &[u8]) -> Result<T> {
    let parsed = || std::str::from_utf8(text).ok()?.parse().ok();
    stored.or_else(parsed).context("a value is not of the kind that its column claims")
}

fn to_cell(kind: Kind, value: Value, number: Option<Number>) -> Result<Cell> {
    let text = value.as_bytes();
    Ok(match kind {
        Kind::Boolean => Cell::Boolean(stored_or_parsed(number.and_then(Number::as_bool), text)?),
        Kind::Integer => Cell::Integer(stored_or_parsed(number.and_then(Number::as_i64), text)?),
        Kind::Double => Cell::Double(stored_or_parsed(number.and_then(Number::as_f64), text)?),
        Kind::Json if matches!(value, Value::Bytes(_)) => {
            Cell::Bytes(serde_json::Value::from(String::from_utf8_lossy(text)).to_string().into_bytes().into())
        }
        _ => Cell::Bytes(text.to_vec().into()),
    })
}

/// Gathers the records, and gives `finish` each row group when it is full.
fn gather(records: &mut Records, kinds: &[Kind], mut finish: impl FnMut(RowGroup) -> Result<()>) -> Result<()> {
    let table = Columns::of(records);
    let add = |cells: &mut Vec<(usize, Cell)>, row: &Row| {
        for (column, value, number) in table.present(row) {
            if !value.is_null() {
                cells.push((column, to_cell(kinds[column], value, number)?));
            }
        }
        Ok(())
    };
    let mut group = RowGroup::new(kinds.len());
    records.for_each(&add, |cells| {
        for (column, cell) in cells {
            // Each row begins with its id.
            if column == 0 {
                if group.bytes >= ROW_GROUP_BYTES {
                    finish(std::mem::replace(&mut group, RowGroup::new(kinds.len())))?;
                }
                group.begin_row();
            }
            group.push(column, cell);
        }
        Ok(())
    })?;
    if group.bytes > 0 { finish(group) } else { Ok(()) }
}

pub(super) fn write(records: &mut Records, out: &mut (dyn Write + Send)) -> Result<()> {
    let names = Columns::of(records).names;
    let mut kinds = vec![Kind::String];
    for name in &names[1..] {
        kinds.push(Kind::of_field(records.set, name)?);
    }
    let fields = kinds.iter().zip(&names).map(|(kind, name)| kind.column(name)).collect::<Result<_>>()?;
    let schema = Type::group_type_builder("schema").with_fields(fields).build()?;
    let properties = WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default())).build();
    let properties = Arc::new(properties);
    let mut file = SerializedFileWriter::new(out, schema.into(), properties.clone())?;
    let columns = file.schema_descr().columns().to_vec();

    let threads = records.threads.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from);
    let mut append = |compressing: thread::ScopedJoinHandle<Result<Compressed>>| {
        let compressed = compressing.join().map_err(|_| anyhow!("a thread died"))??;
        compressed.append_to(&mut file)
    };
    thread::scope(|scope| {
        let mut under_way = VecDeque::new();
        gather(records, &kinds, |group| {
            let compress = || group.compress(&columns, &properties);
            under_way.push_back(thread::Builder::new().spawn_scoped(scope, compress)?);
            let is_busy = under_way.len() >= threads.min(MOST_AT_ONCE);
            under_way.pop_front_if(|_| is_busy).map_or(Ok(()), &mut append)
        })?;
        under_way.into_iter().try_for_each(&mut append)
    })?;
    file.close()?;
    Ok(())
}
