//! Messages, sizes and progress, for people.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use tunstore::Progress;
pub use tunstore::internal::count;

pub fn stdout() -> impl Write {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

/// Writes a line to standard error. Messages quote inputs, which must not be able to steer the terminal.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{}", escaped(&message.to_string(), char::is_control));
}

/// A text as one cell of a line with tabs between.
pub fn cell(text: &str, is_terminal: bool) -> Cow<'_, str> {
    escaped(text, |symbol| if is_terminal { symbol.is_control() } else { matches!(symbol, '\t' | '\r' | '\n') })
}

pub fn escaped(text: &str, is_escaped: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.chars().any(&is_escaped) {
        return text.into();
    }
    text.chars()
        .map(|character| if is_escaped(character) { character.escape_default().to_string() } else { character.into() })
        .collect()
}

pub fn size(bytes: u64) -> String {
    let thousands = (bytes.max(1).ilog10() / 3).min(4);
    match ["B", "kB", "MB", "GB", "TB"][thousands as usize] {
        "B" => format!("{bytes} B"),
        unit => format!("{:.1} {unit}", bytes as f64 / 1000f64.powi(thousands as i32)),
    }
}

/// Runs `work` under a progress bar, which shows only on a terminal. `work` gets a way to write messages above it.
pub fn with_progress<T>(progress: &Progress, work: impl FnOnce(&dyn Fn(&str)) -> T) -> T {
    let style = ProgressStyle::with_template(
        "{spinner} {msg:9} {wide_bar} {decimal_bytes} of {decimal_total_bytes}, {elapsed}",
    );
    let bar = ProgressBar::new(1).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        let bar = &bar;
        scope.spawn(move || {
            while finished.recv_timeout(Duration::from_millis(200)) == Err(RecvTimeoutError::Timeout) {
                let added = progress.added_bytes();
                let encoded = progress.encoded_bytes();
                let is_reading = bar.length() != Some(added) || added == 0;
                bar.set_message(if is_reading {
                    "reading"
                } else if encoded == 0 {
                    "training"
                } else {
                    "encoding"
                });
                // A bar of no length is drawn full.
                bar.set_length(added.max(1));
                bar.set_position(encoded);
            }
            bar.finish_and_clear();
        });
        let outcome = work(&|message| bar.suspend(|| say(message)));
        drop(running);
        outcome
    })
}
