export interface Slice {
  start: number | undefined;
  end: number | undefined;
  /** Never 0. */
  step: number;
}

/** RFC 9535, section 2.3.4.2. A negative bound counts from the end, and a negative step goes backwards. */
export function sliceOf<Item>(list: readonly Item[], { start, end, step }: Slice): Item[] {
  const every = (_: Item, index: number) => index % step === 0;
  if (step > 0) return list.slice(start, end).filter(every);
  const after = (index: number) => (index === -1 ? list.length : index + 1);
  return list
    .slice(end === undefined ? 0 : after(end), after(start ?? -1))
    .reverse()
    .filter(every);
}
