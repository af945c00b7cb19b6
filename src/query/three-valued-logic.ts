/** Three-valued logic. `MAYBE` means that the result depends on a missing span or on content that was not recorded. */
export const NO = 0;
export const MAYBE = 1;
export const YES = 2;
export type Truth = typeof NO | typeof MAYBE | typeof YES;

export const truthOf = (holds: boolean): Truth => (holds ? YES : NO);
export const both = (a: Truth, b: Truth): Truth => (a < b ? a : b);
export const either = (a: Truth, b: Truth): Truth => (a > b ? a : b);
export const negate = (a: Truth): Truth => (a === MAYBE ? MAYBE : a === YES ? NO : YES);

/** Whether some item holds; it stops at the first that does. */
export function someOf<Item>(items: Iterable<Item>, test: (item: Item) => Truth): Truth {
  let truth: Truth = NO;
  for (const item of items) {
    truth = either(truth, test(item));
    if (truth === YES) break;
  }
  return truth;
}

/** Whether every item holds; it stops at the first that does not. */
export function allOf<Item>(items: Iterable<Item>, test: (item: Item) => Truth): Truth {
  let truth: Truth = YES;
  for (const item of items) {
    truth = both(truth, test(item));
    if (truth === NO) break;
  }
  return truth;
}
