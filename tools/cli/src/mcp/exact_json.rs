//! Stored JSON as the value that the protocol's library wants, with no number changed on the way.

use std::collections::BTreeMap;

use serde_json::value::RawValue;
use serde_json::{Number, Value};
use tunstore::internal::is_integer;

/// `None` for JSON that a value cannot hold, such as `NaN` or an integer of more than 64 bits.
pub(super) fn parse(json: &str) -> Option<Value> {
    // This refuses deep nesting too, so the calls below cannot use up the stack.
    match serde_json::from_str(json).ok()? {
        Value::Array(_) => {
            let items: Vec<&RawValue> = serde_json::from_str(json).ok()?;
            items.into_iter().map(|item| parse(item.get())).collect()
        }
        Value::Object(_) => {
            let members: BTreeMap<String, &RawValue> = serde_json::from_str(json).ok()?;
            members.into_iter().map(|(key, member)| Some((key, parse(member.get())?))).collect()
        }
        Value::Number(number) if number.is_f64() && is_integer(json) => None,
        // `serde_json` may miss the nearest double by its last bit, and the standard library never does.
        Value::Number(number) if number.is_f64() => Number::from_f64(json.parse().ok()?).map(Value::Number),
        other => Some(other),
    }
}
