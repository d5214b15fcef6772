//! Version 1, in the terms of version 2.
//!
//! Its directory is scattered over several regions; its regions are [unbroken](UNBROKEN), with their checksums after
//! them; its id entries are one list for the whole archive; and an FST leads from the ids outside runs to their ordinals.

use zerocopy::little_endian::{U16, U32, U64};

use super::contents::{Contents, parse_names};
use super::pages::UNBROKEN;
use super::plan::Plan;
use super::records::{self as v2, Header, records};
use super::region::Region;
use crate::Result;
use crate::storage::Storage;

records! {
    struct Extent {
        offset: U64,
        len: U64,
    }

    struct Root {
        documents: U64,
        text_bytes: U64,
        names: Extent,
        models: Extent,
        segments: Extent,
        first_number: U64,
        entries: Extent,
        groups: Extent,
        singles: Extent,
        stems: Extent,
        runs: Extent,
        slots: Extent,
    }

    struct ModelRecord {
        codec: U16,
        bits: u8,
        variant: u8,
        block_size: U32,
        field: U32,
        data: Extent,
    }

    struct SetRecord {
        listed: U32,
        inverted: u8,
        list: Extent,
    }

    struct SegmentRecord {
        first_ordinal: U64,
        rows: U32,
        live: SetRecord,
        columns: Extent,
    }

    struct ColumnRecord {
        field: U32,
        model: U32,
        is_json: u8,
        stride: U16,
        rows: SetRecord,
        not_utf8: SetRecord,
        offsets: Extent,
        checkpoints: Extent,
        codes: Extent,
    }
}

impl From<Extent> for v2::Extent {
    fn from(Extent { offset, len }: Extent) -> Self {
        Self { offset, len, salt: 0.into(), payload: (UNBROKEN as u16).into() }
    }
}

impl From<SetRecord> for v2::SetRecord {
    fn from(SetRecord { listed, inverted, list }: SetRecord) -> Self {
        Self { listed, inverted, list: list.into() }
    }
}

impl From<ModelRecord> for v2::ModelRecord {
    fn from(ModelRecord { codec, bits, variant, block_size, field, data }: ModelRecord) -> Self {
        Self { codec, bits, variant, block_size, field, data: data.into() }
    }
}

impl From<&SegmentRecord> for v2::SegmentRecord {
    fn from(old: &SegmentRecord) -> Self {
        Self { first_ordinal: old.first_ordinal, rows: old.rows, live: old.live.into(), ..Self::default() }
    }
}

impl From<ColumnRecord> for v2::ColumnRecord {
    fn from(old: ColumnRecord) -> Self {
        Self {
            field: old.field,
            model: old.model,
            is_json: old.is_json,
            kinds: 0,
            stride: old.stride,
            rows: old.rows.into(),
            not_utf8: old.not_utf8.into(),
            offsets: old.offsets.into(),
            checkpoints: old.checkpoints.into(),
            codes: old.codes.into(),
            map: v2::MapRecord::default(),
            pool: v2::PoolRecord::default(),
        }
    }
}

/// What has no place in a [`Contents`].
pub(super) struct Extras {
    /// For each segment, the region of its column records.
    pub columns: Vec<v2::Extent>,
    pub ids: v2::IdsRecord,
    pub singles: v2::Extent,
}

pub(super) fn read(storage: &Storage, header: &Header) -> Result<(Contents, Extras)> {
    let region = |extent: Extent, what| Region::new(storage, extent.into(), what);
    let root: Root =
        region(Extent { offset: header.directory_offset, len: header.directory_len }, "root")?.record(0)?;
    let names = region(root.names, "names")?;
    let models = region(root.models, "models")?;
    let segments = region(root.segments, "segments")?;
    let mut plan = Plan::new(storage.is_resident());
    [&names, &models, &segments].into_iter().for_each(|region| plan.prefetch(region, 0..region.len()));
    plan.submit();

    let segments = segments.records::<SegmentRecord>()?;
    let contents = Contents {
        documents: root.documents.get(),
        text_bytes: root.text_bytes.get(),
        names: parse_names(&names.to_vec()?, false).ok_or_else(|| names.damaged("they are malformed"))?,
        models: models.records::<ModelRecord>()?.into_iter().map(Into::into).collect(),
        segments: segments.iter().map(Into::into).collect(),
        columns: Vec::new(),
        index: v2::IndexRecord {
            first_number: root.first_number,
            stems: root.stems.into(),
            runs: root.runs.into(),
            slots: root.slots.into(),
            ..Default::default()
        },
    };
    let extras = Extras {
        columns: segments.iter().map(|segment| segment.columns.into()).collect(),
        ids: v2::IdsRecord {
            first_number: root.first_number,
            groups: root.groups.into(),
            entries: root.entries.into(),
        },
        singles: root.singles.into(),
    };
    Ok((contents, extras))
}

pub(super) fn columns(region: &Region) -> Result<Vec<v2::ColumnRecord>> {
    Ok(region.records::<ColumnRecord>()?.into_iter().map(Into::into).collect())
}
