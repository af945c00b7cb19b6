import { useLayoutEffect, useRef, useState } from "preact/hooks";

const SPARE_ROWS = 12;

/** Returns which of `count` rows of one height are in or near the view of the element that is given `ref`. */
export function useVirtualRows(count: number, rowHeight: number) {
  const ref = useRef<HTMLDivElement>(null);
  const [top, setTop] = useState(0);
  const [perPage, setPerPage] = useState(30);

  useLayoutEffect(() => {
    const element = ref.current;
    if (!element) return undefined;
    const measure = () => {
      setTop(Math.floor(element.scrollTop / rowHeight));
      setPerPage(Math.max(1, Math.floor(element.clientHeight / rowHeight)));
    };
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    element.addEventListener("scroll", measure, { passive: true });
    return () => {
      observer.disconnect();
      element.removeEventListener("scroll", measure);
    };
  }, [rowHeight]);

  /** A row just beyond the edge slides in; one further off lands in the middle, among its neighbours. */
  function scrollTo(index: number): void {
    const element = ref.current;
    if (!element) return;
    const y = index * rowHeight;
    const nearest = Math.min(y, Math.max(element.scrollTop, y + rowHeight - element.clientHeight));
    const isFar = Math.abs(nearest - element.scrollTop) > 2 * rowHeight;
    element.scrollTop = isFar ? y - element.clientHeight / 2 : nearest;
    setTop(Math.floor(element.scrollTop / rowHeight));
  }

  const first = Math.max(0, Math.min(top, count - perPage) - SPARE_ROWS);
  return { ref, first, end: first + perPage + 2 * SPARE_ROWS, perPage, scrollTo };
}
