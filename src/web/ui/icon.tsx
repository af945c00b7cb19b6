const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 0 0 0-12.5";

const PATHS = {
  pass: `${RING}M5.4 8.2l1.8 1.8l3.4-3.8`,
  fail: "M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65H5.4L1.75 10.6V5.4zM6 6l4 4M10 6l-4 4",
  error: "M8 2l6.5 11.5h-13zM8 6.6v2.8M8 11.4v.1",
  inconclusive: `${RING}M6.3 6.5a1.7 1.7 0 1 1 2.5 1.5c-.5.3-.8.5-.8 1M8 11.2v.1`,
  skip: `${RING}M5.5 8h5`,
  scored: "M8 1.75L14.25 8L8 14.25L1.75 8zM8 7.9v.2",
  pending: `${RING}M8 4.8V8l2 1.4`,
  stopped: "M8 1.75l5.25 2v4c0 3-2 5.3-5.25 6.5c-3.25-1.2-5.25-3.5-5.25-6.5v-4zM5.8 7.7h4.4",
  info: `${RING}M8 7.5V11M8 5v.1`,
  bell: "M3 11.5h10l-1-2V6.5a4 4 0 0 0-8 0v3zM6.7 14h2.6",
  check: "M3.5 8.5l3 3l6-7",
  close: "M4 4l8 8M12 4l-8 8",
  copy: "M5.5 5.5h8v8h-8zM10.5 3.5v-1h-8v8h1",
  download: "M8 2.5v8M4.8 7.5L8 10.7l3.2-3.2M3 13.5h10",
  key: "M5.5 7.5a3 3 0 1 0 0 6a3 3 0 0 0 0-6M7.7 8.3L13.5 2.5M11.5 4.5l2 2",
  lock: "M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2",
  left: "M10 3.5L5.5 8l4.5 4.5",
  right: "M6 3.5L10.5 8L6 12.5",
  play: "M5 3l8 5l-8 5z",
  plus: "M8 3v10M3 8h10",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9a4.5 4.5 0 0 0 0-9M10.3 10.3l3.2 3.2",
  theme: `${RING}M8 1.75v12.5M8 6l3-3M8 9.5l5-5M8 13l6-6`,
};

export type IconName = keyof typeof PATHS;

/** Decoration: a word beside it, or a label on its button, carries the meaning. */
export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
