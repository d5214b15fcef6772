// Binary searches in which each probe may have to wait for a page.

type Test = (index: number) => Promise<boolean>;

/** The first index from `low` up to `high` that fails the test, where all that pass come first. */
export async function partitionPoint(low: number, high: number, passes: Test): Promise<number> {
  let start = low;
  let end = high;
  while (start < end) {
    const middle = Math.floor((start + end) / 2);
    if (await passes(middle)) start = middle + 1;
    else end = middle;
  }
  return start;
}

/** The same among `count` indexes. It widens its steps from a guess, so a good guess touches only one page. */
export async function partitionPointNear(count: number, guess: number, passes: Test): Promise<number> {
  let low = Math.max(0, Math.min(guess, count));
  let high = low;
  for (let step = 1; low > 0 && !(await passes(low - 1)); step *= 2) {
    high = low - 1;
    low = Math.max(0, high - step);
  }
  for (let step = 1; high < count && (await passes(high)); step *= 2) {
    low = high + 1;
    high = Math.min(count, low + step);
  }
  return partitionPoint(low, high, passes);
}
