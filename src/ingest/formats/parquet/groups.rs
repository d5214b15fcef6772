//! Reads a Parquet file, one row group after another. A bad one loses only its own rows.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::pages::{Budget, RowGroup};
use super::schema::Reading;
use crate::ingest::MAX_DEPTH;
use crate::ingest::formats::arrow::{accept_batch, allowance};
use crate::ingest::outcome::{Outcome, Stop, guarded};
use crate::ingest::row::Row;
use crate::ingest::sink::Sink;

const BATCH_ROWS: usize = 256;

pub(in crate::ingest::formats) fn read(file: File, sink: &mut Sink) -> Outcome {
    read_within(allowance(file.metadata()?.len()), file, sink)
}

fn read_footer(mut file: &File) -> Outcome<ParquetMetaData> {
    let (mut start, mut end) = ([0; 4], [0; 4]);
    let _ = (
        file.rewind().and_then(|()| file.read_exact(&mut start)),
        file.seek(SeekFrom::End(-4)).and_then(|_| file.read_exact(&mut end)),
    );
    let cause = match (&start, &end) {
        (b"PARE", _) | (_, b"PARE") => "it is encrypted Parquet, which cannot be read".to_owned(),
        (_, b"PAR1") => match guarded("Parquet", || ParquetMetaDataReader::new().parse_and_finish(file)) {
            Err(Stop::Unreadable(cause)) => format!(
                "its Parquet footer is damaged, or odd in a way that this reader does not take ({cause}); if pyarrow reads it, write it again with that"
            ),
            outcome => return outcome,
        },
        (b"PAR1", _) => "it is cut short before its Parquet footer; the download may be unfinished".to_owned(),
        _ => "it is not Parquet: it neither begins nor ends with PAR1".to_owned(),
    };
    Err(Stop::Unreadable(cause))
}

pub(super) fn read_within(allowance: u64, file: File, sink: &mut Sink) -> Outcome {
    let (metadata, file) = (read_footer(&file)?, Arc::new(file));
    if metadata.file_metadata().schema_descr().columns().iter().any(|column| column.path().parts().len() > MAX_DEPTH) {
        return Err(Stop::Unreadable(format!("a column is nested deeper than the limit of {MAX_DEPTH}")));
    }
    let reading = guarded("Parquet", || Reading::new(metadata.file_metadata()))?;
    for (number, group) in metadata.row_groups().iter().enumerate() {
        let (before, rows) = (sink.position, group.num_rows().clamp(0, u32::MAX.into()) as u64);
        let mut read = |batch_rows| {
            let group =
                RowGroup { file: &file, metadata: &metadata, group, budget: Budget::new(allowance, batch_rows) };
            read_group(&group, &reading, before, sink)
        };
        // One row at a time takes the least memory, and comes nearest to a fault.
        let outcome = match read(BATCH_ROWS) {
            Err(Stop::Unreadable(_)) => read(1),
            outcome => outcome,
        };
        let lost = (before + rows).saturating_sub(sink.position);
        let cause = match outcome {
            Ok(()) if lost == 0 => continue,
            Ok(()) => "it has fewer rows than the footer says".to_owned(),
            Err(Stop::Unreadable(cause)) => cause,
            Err(stop) => return Err(stop),
        };
        sink.position += 1;
        sink.reject_many(lost, format_args!("{cause}, which loses {lost} records of row group {}", number + 1))?;
        sink.position = before + rows;
    }
    Ok(())
}

/// Gives the sink the rows that it has not had. `before` is the number of rows in the groups before.
fn read_group(group: &RowGroup, reading: &Reading, before: u64, sink: &mut Sink) -> Outcome {
    let open =
        || ParquetRecordBatchReader::try_new_with_row_groups(&reading.levels, group, group.budget.batch_rows, None);
    let (mut batches, mut row, mut reached) = (guarded("Parquet", open)?, Row::default(), before);
    while let Some(batch) = guarded("Parquet", || batches.next().transpose())? {
        reached += batch.num_rows() as u64;
        if reached > sink.position {
            accept_batch(&batch, &reading.fields, &mut row, sink)?;
        }
        group.budget.end_batch();
    }
    Ok(())
}
