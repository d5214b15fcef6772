//! Lets a search look at the codewords of many documents as one run, and says which documents it has stopped in.

use std::ops::Range;
use std::sync::Arc;

use super::archive::Archive;
use super::column::{Coded, Column, Filters};
use super::directory::Directory;
use crate::Result;
use crate::field::FieldPath;

/// Says where the value ends that has a codeword. The codewords must ascend from call to call.
pub(crate) type EndOfValue<'a> = dyn FnMut(usize) -> Result<usize> + 'a;

/// Counts something in a span of whole values. It returns `None` if it would rather not.
type Count<'a> = dyn Fn(&Coded, Range<usize>, &mut EndOfValue) -> Result<Option<u64>> + 'a;

impl Archive {
    /// The sum of `count` over a field of some documents. `None` unless their values are text, and lie one after another.
    pub(crate) fn count_in_codewords(
        &self,
        path: &FieldPath,
        mut ordinals: Range<u64>,
        count: &Count,
    ) -> Result<Option<u64>> {
        let directory = self.directory();
        if directory.leads_inside(path) {
            return Ok(None);
        }
        let Some(field) = directory.field_number(path.name()) else { return Ok(Some(0)) };
        let mut total = 0;
        while !ordinals.is_empty() {
            let (segment, positions) = directory.first_segment_of(&ordinals)?;
            if (segment.live.run_from(positions.start)? as usize) < positions.len() {
                return Ok(None);
            }
            for column in segment.columns_of(Some(field)) {
                let values = segment.values_of(column, &positions)?;
                let Some(found) = count_in_values(directory, column, values, count)? else { return Ok(None) };
                total += found;
            }
            ordinals.start += positions.len() as u64;
        }
        Ok(Some(total))
    }

    /// The ordinals whose field could match, in order; `None` if it is better to decode them all. The filters see the
    /// whole of each field that the path could lead into, as it is stored.
    pub(crate) fn find_candidates(
        &self,
        path: &FieldPath,
        mut ordinals: Range<u64>,
        filters: &Filters,
    ) -> Result<Option<Vec<u64>>> {
        let directory = self.directory();
        let mut found = Vec::new();
        let fields: Vec<usize> = directory.routes(path).map(|(field, _)| field).collect();
        while !ordinals.is_empty() && !fields.is_empty() {
            let (segment, positions) = directory.first_segment_of(&ordinals)?;
            let before = ordinals.start.wrapping_sub(positions.start.into());
            for column in fields.iter().flat_map(|&field| segment.columns_of(Some(field))) {
                let Some(values) =
                    candidate_values(directory, column, segment.values_of(column, &positions)?, filters)?
                else {
                    return Ok(None);
                };
                for value in values {
                    let position = segment.live.rank(column.rows.select(value)?)?;
                    let position = position.filter(|position| positions.contains(position));
                    found.extend(position.map(|position| before.wrapping_add(position.into())));
                }
            }
            ordinals.start += positions.len() as u64;
        }
        found.sort_unstable();
        found.dedup();
        Ok(Some(found))
    }
}

fn count_in_values(directory: &Directory, column: &Column, values: Range<u32>, count: &Count) -> Result<Option<u64>> {
    if values.is_empty() {
        return Ok(Some(0));
    } else if column.is_json {
        return Ok(None);
    }
    let mut plan = directory.plan();
    column.prefetch_spans(values.clone(), &mut plan);
    plan.submit();
    let Some(coded) = column.as_one_run()? else { return Ok(None) };
    let span = column.span(values.start)?.start..column.span(values.end - 1)?.end;
    let mut value = values.start;
    count(&coded, span, &mut |codeword| {
        value = column.value_with(value..values.end, codeword)?.min(values.end - 1);
        Ok(column.span(value)?.end)
    })
}

fn candidate_values(
    directory: &Directory,
    column: &Arc<Column>,
    values: Range<u32>,
    filters: &Filters,
) -> Result<Option<Vec<u32>>> {
    if values.is_empty() {
        return Ok(Some(Vec::new()));
    } else if !column.can_be_filtered() {
        return Ok(None);
    }
    let mut plan = directory.plan();
    column.prefetch_spans(values.clone(), &mut plan);
    plan.submit();
    // A pass over codewords reads ahead by itself.
    let reads_ahead = column.has_bare_spans() && column.text.codewords()?.is_some();
    if !plan.is_resident() && !reads_ahead {
        column.prefetch_all_codes(values.clone(), directory.storage().prefetch_capacity(), &mut plan)?;
        plan.submit();
    }
    column.candidates(values, filters)
}
