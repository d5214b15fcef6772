//! Chooses how a column shares the text that is left when its segment closes: by heads, by a pool, or as the windows that it
//! has already. A column has only one of the three.

use super::effort::Effort;
use super::heads::share_heads;
use super::pool::{PoolPlan, pool_repeats};
use super::repeats::Settings;
use crate::write::values::{Piece, SEGMENT_BYTES, Sharing, Values};

/// Heads and windows are quicker to read than references. A pool takes their place only if it stores less by one byte in so many.
const LEAST_ADVANTAGE: usize = 5;

/// The same values with each different one as a string of its own. `None` if those would not fit a segment.
fn without_windows(values: &Values) -> Option<Values> {
    let sharing = &values.sharing;
    let bytes_of = |&piece: &Piece| sharing.bytes_of(piece, &values.text.bytes);
    let whole_bytes: usize = sharing.pieces.iter().map(|piece| bytes_of(piece).len()).sum();
    if whole_bytes > SEGMENT_BYTES {
        return None;
    }
    let mut whole = Values { rows: values.rows.clone(), ..Values::default() };
    let mut lists = Sharing { list_of: sharing.list_of.clone(), ..Sharing::default() };
    for list in sharing.lists() {
        let start = whole.text.bytes.len();
        list.iter().for_each(|piece| whole.text.bytes.extend_from_slice(bytes_of(piece)));
        whole.text.ends.push(whole.text.bytes.len() as u32);
        lists.add_list(&[Piece::text(start..whole.text.bytes.len())]);
    }
    lists.shared_bytes = values.full_bytes() - whole_bytes as u64;
    // Without whole repeats they need no map.
    if whole.text.len() < whole.len() {
        whole.sharing = lists;
    }
    Some(whole)
}

/// A plan for the values, if it leaves clearly less text than `rival` stores.
fn better_plan(values: &Values, rival: &Values, settings: Settings) -> Option<PoolPlan> {
    let text = &values.text;
    let most = rival.text.bytes.len() - rival.text.bytes.len() / LEAST_ADVANTAGE;
    PoolPlan::new(&text.bytes, &text.ends, settings).filter(|plan| text.bytes.len() - plan.saving < most)
}

/// For values that are windows: the same without those and their plan, if a pool does better.
fn plan_in_place_of_windows(values: &Values, settings: Settings) -> Option<(Values, PoolPlan)> {
    // A quick look at what is stored spares most windows the rest.
    let stored = &values.text.bytes;
    PoolPlan::new(stored, &[stored.len() as u32], Settings::QUICK)
        .filter(|plan| plan.saving > stored.len() / LEAST_ADVANTAGE / 2)?;
    let whole = without_windows(values)?;
    let plan = better_plan(&whole, values, settings)?;
    Some((whole, plan))
}

pub(in crate::write) fn share_the_rest(
    mut values: Values,
    is_main_text: bool,
    is_json: bool,
    effort: Effort,
) -> Values {
    let settings = match effort {
        Effort::None => return values,
        Effort::Quick => Settings::QUICK,
        Effort::Full => Settings::USUAL,
        Effort::ForFrames => Settings::FOR_FRAMES,
    };
    if values.are_labels() {
        return values;
    }
    let plan = if values.is_shared() && !values.has_only_repeats() {
        let Some((whole, plan)) = plan_in_place_of_windows(&values, settings) else { return values };
        values = whole;
        Some(plan)
    } else if !is_main_text && let Some(with_heads) = share_heads(&values) {
        let Some(plan) = better_plan(&values, &with_heads, settings) else { return with_heads };
        Some(plan)
    } else {
        PoolPlan::new(&values.text.bytes, &values.text.ends, settings)
    };
    if let Some(plan) = plan {
        pool_repeats(&mut values, plan, is_json);
    }
    values
}
