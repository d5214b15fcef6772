//! Which values are ids.

use std::borrow::Cow;

use crate::Value;
use crate::ingest::object::parts;
use crate::ingest::row::{Field, Form};
use crate::text::is_integer;

/// The keys with which MongoDB's JSON wraps an id.
pub(super) const WRAPPERS: [&str; 4] = ["$oid", "$uuid", "$numberLong", "$numberInt"];
/// From here on, a float has lost the last digits of the integer that it was.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

/// The digits before a point that only zeros follow.
fn whole_part(number: &str) -> Option<&str> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    (is_integer(whole) && fraction.bytes().all(|byte| byte == b'0')).then_some(whole)
}

/// The id that a field's value stands for, or why it is none.
#[inline]
pub(in crate::ingest) fn id_of(field: Field<'_>) -> Result<Cow<'_, str>, String> {
    let json = match field.value {
        Value::Json(json) if is_integer(json) => return Ok(json.into()),
        Value::Json(json) => json,
        Value::Bytes(bytes) => {
            let id = std::str::from_utf8(bytes).map_err(|_| "the id is not UTF-8")?;
            return Ok(if field.form == Form::Decimal { whole_part(id).unwrap_or(id) } else { id }.into());
        }
    };
    let hint = "--id-field names another field, and --ordinal-ids numbers the documents";
    match (json.parse::<f64>(), &parts(json.as_bytes()).take(2).collect::<Vec<_>>()[..]) {
        (Ok(number), _) if number.is_finite() && number.abs() >= EXACT_FLOATS => {
            Err(format!("the id {json:.40} is a float too large to be an exact integer; {hint}"))
        }
        (Ok(number), _) if number.fract() == 0.0 => Ok((number as i64).to_string().into()),
        (_, [only])
            if WRAPPERS.contains(&&*only.key)
                && let Ok(id) = serde_json::from_slice::<String>(only.value) =>
        {
            Ok(id.into())
        }
        _ => Err(format!("the id {json:.40} is not a string or an integer; {hint}")),
    }
}
