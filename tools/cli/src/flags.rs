//! Flags and value types that several commands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::Args;
use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use tunstore::ingest::{self, Format, OnError};
use tunstore::{
    Access, ArchiveSet, BuildOptions, Codec, CodecOptions, MatchFinder, OnDuplicate, OpenOptions, PointerCode,
};

use crate::terminal::say;

/// Parses one of the library's named values, and lists them in the help and the completions.
fn one_of<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: Copy + FromStr<Err = tunstore::Error> + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|name| name.parse::<T>())
}

pub fn parse_size(text: &str) -> Result<usize, String> {
    let upper = text.to_ascii_uppercase();
    let (digits, unit) =
        upper.split_at(upper.find(|character: char| !character.is_ascii_digit()).unwrap_or(upper.len()));
    let unit = match unit {
        "" | "B" => Some(1),
        "K" | "KB" | "KIB" => Some(1 << 10),
        "M" | "MB" | "MIB" => Some(1 << 20),
        "G" | "GB" | "GIB" => Some(1 << 30),
        _ => None,
    };
    let size = digits.parse::<usize>().ok().zip(unit).and_then(|(number, unit)| number.checked_mul(unit));
    size.ok_or_else(|| "give bytes, such as 65536, 64K or 8M".to_owned())
}

fn parse_delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] if !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("give one ASCII character, or tab".to_owned()),
    }
}

/// The library's defaults, with its notices going to standard error.
pub fn open_options() -> OpenOptions {
    let mut options = OpenOptions::default();
    options.notify = Some(|notice| say(notice));
    options
}

#[derive(Args)]
#[command(next_help_heading = "Opening")]
pub struct OpenFlags {
    /// How to read a local archive: through a memory map, or by positioned reads, for network and cluster file systems
    #[arg(long, default_value_t, value_parser = one_of(Access::ALL, Access::name))]
    access: Access,
    /// The most memory for the cache, for URLs and --access read, such as 64M [default: 256M]
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    cache_size: Option<usize>,
}

impl OpenFlags {
    pub fn options(&self) -> OpenOptions {
        let mut options = open_options();
        options.access = self.access;
        options.cache_bytes = self.cache_size.unwrap_or(options.cache_bytes);
        options
    }

    /// One archive, or the shards of a folder or a prefix.
    pub fn open(&self, location: &Path) -> tunstore::Result<ArchiveSet> {
        ArchiveSet::open_with(&[location], &self.options())
    }

    /// For a command that goes through all the documents.
    pub fn open_whole(&self, locations: &[impl AsRef<Path>]) -> tunstore::Result<ArchiveSet> {
        ArchiveSet::open_whole(locations, &self.options())
    }
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// Files, folders, archives, tar or zip files, compressed or not; - is standard input
    #[arg(required = true, value_name = "INPUT", help_heading = "Arguments")]
    pub inputs: Vec<PathBuf>,
    /// The field or dotted path that holds the main text [default: a field with a usual name such as text or contents]
    #[arg(long, value_name = "FIELD")]
    text_field: Option<String>,
    #[command(flatten)]
    reading: ReadingFlags,
}

/// How to read the records of a build, or the table of a merge.
#[derive(Args)]
pub struct ReadingFlags {
    /// The format of the inputs [default: recognised from their content]
    #[arg(long, value_parser = one_of(Format::ALL, Format::name))]
    format: Option<Format>,
    /// The field or dotted path that holds the id [default: a field with a usual name such as id or docid; without one, the documents are numbered]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// Number the documents from 0, and keep any id field as a field
    #[arg(long, conflicts_with = "id_field")]
    ordinal_ids: bool,
    /// Make each id from a pattern such as '{@file}_{@row}': {NAME} is a field, {@file} the file's name without its extensions, and {@row} counts its records from 0
    #[arg(long, value_name = "PATTERN", conflicts_with_all = ["id_field", "ordinal_ids"])]
    id_template: Option<String>,
    /// Where the records are: a dotted path in JSON (. for the top), elements in XML (with commas between), a sheet in a workbook
    #[arg(long, value_name = "PATH")]
    records: Option<String>,
    /// With --records: give each record the other fields of the one that held it, as the field parent
    #[arg(long, requires = "records")]
    keep_parent: bool,
    /// Give each record a field of this name, with the path of its file
    #[arg(long, value_name = "NAME")]
    path_field: Option<String>,
    /// Read only the files that match one of these, such as 'train-*.parquet'
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Leave out the files and folders that match one of these
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// The encoding of record formats, such as windows-1252 [default: UTF-8, else guessed]
    #[arg(long)]
    encoding: Option<String>,
    /// What to do with a record that cannot be read
    #[arg(long, default_value_t, value_parser = one_of(OnError::ALL, OnError::name))]
    on_error: OnError,
    /// Tables: whether a row names the columns [default: guessed]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Tables: the names of the columns, with commas between
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// TSV and CSV: whether cells may be in double quotes [default: guessed]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    quoting: Option<bool>,
    /// TSV and CSV: whether a quote in a quoted cell has a backslash before it, as Spark writes it [default: guessed]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    backslash_escapes: Option<bool>,
    /// TSV and CSV: the character between cells [default: guessed]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
}

impl InputFlags {
    pub fn options(&self, build: &mut BuildOptions) -> ingest::Options {
        build.open = open_options();
        build.text_field = self.text_field.clone();
        self.reading.options(build)
    }
}

impl ReadingFlags {
    pub fn options(&self, build: &mut BuildOptions) -> ingest::Options {
        build.id_field = self.id_field.clone();
        let mut options = ingest::Options::default();
        options.format = self.format;
        options.encoding = self.encoding.clone();
        options.on_error = self.on_error;
        options.header = self.header;
        options.columns = self.columns.clone();
        options.quoting = self.quoting;
        options.backslash_escapes = self.backslash_escapes;
        options.delimiter = self.delimiter;
        options.ordinal_ids = self.ordinal_ids;
        options.id_template = self.id_template.clone();
        options.records = self.records.clone();
        options.keep_parent = self.keep_parent;
        options.include = self.include.clone();
        options.exclude = self.exclude.clone();
        options.path_field = self.path_field.clone();
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Codec")]
pub struct CodecFlags {
    /// How to compress the text: phrase is the fastest to read, phrase-lz is smaller on code and markup, and auto takes one of the two for each field
    #[arg(long, default_value_t, value_parser = one_of(&[&[Codec::Auto], Codec::ALL, &[Codec::PhraseHuffman]].concat(), Codec::name))]
    codec: Codec,
    /// Build up to ten times as fast, for an archive that is a tenth to a quarter larger, or more for a few megabytes of text. It takes the codec phrase
    #[arg(long)]
    fast: bool,
    /// Make the archive about as small as xz would. Building and fetching take several times as long
    #[arg(long)]
    smallest: bool,
    /// The width of a codeword: 9 to 20, or 16 or 18 for lzss [default: chosen for the text]
    #[arg(long)]
    bits: Option<u8>,
    /// dync: how often a phrase must occur [default: searched for]
    #[arg(long)]
    bound: Option<u32>,
    /// phrase-lz, lzss, lzw and eah: the most text in a block, such as 65536, 64K or 8M
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    block_size: Option<usize>,
    /// lzss: how to look for copies [default: exact]
    #[arg(long, value_parser = one_of(MatchFinder::ALL, MatchFinder::name))]
    match_finder: Option<MatchFinder>,
    /// lzw: how to write pointers [default: balanced]
    #[arg(long, value_parser = one_of(PointerCode::ALL, PointerCode::name))]
    pointer_code: Option<PointerCode>,
    /// eah: how many preceding bytes choose the code, 0 to 3 [default: 1]
    #[arg(long)]
    order: Option<u8>,
    /// eah: learn the codes inside each block
    #[arg(long)]
    online: bool,
}

impl CodecFlags {
    pub fn options(&self) -> CodecOptions {
        let mut options = CodecOptions::from(self.codec);
        options.bits = self.bits;
        options.bound = self.bound;
        options.block_size = self.block_size;
        options.match_finder = self.match_finder;
        options.pointer_code = self.pointer_code;
        options.order = self.order;
        options.online = self.online;
        options.fast = self.fast;
        options.smallest = self.smallest;
        options
    }
}

#[derive(Args)]
pub struct WriteFlags {
    /// Which document to keep when an id comes again
    #[arg(long, default_value_t, value_parser = one_of(OnDuplicate::ALL, OnDuplicate::name))]
    pub on_duplicate: OnDuplicate,
    /// Store each value by itself, even where other values have the same text
    #[arg(long)]
    no_sharing: bool,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl WriteFlags {
    pub fn options(&self) -> BuildOptions {
        let mut options = BuildOptions::default();
        options.on_duplicate = self.on_duplicate;
        options.no_sharing = self.no_sharing;
        options.threads = self.threads;
        options
    }
}

pub fn check_output(path: &Path) -> anyhow::Result<()> {
    anyhow::ensure!(path != "-", "an archive cannot go to standard output; give -o a file name");
    Ok(())
}
