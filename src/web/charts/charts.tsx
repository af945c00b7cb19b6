import "./charts.css";
import { useState } from "preact/hooks";
import type { RuleStats } from "../../analytics/rule-stats.js";
import { formatCount, formatPercent, formatTime, formatValue, plural } from "../format.js";
import { formatInterval } from "./rate.js";
import { type Point, totalOf, type Windowed } from "./stats.js";

const FLOORS = [0.9, 0.8, 0.6, 0.4];

const hasRate = (series: Point[]) => series.some((point) => point.pass_rate !== null);

/** Where a vertical axis starts, so that it holds every point of every series. */
export function floorOf(all: Point[][]): number {
  const heights = all.flatMap((series) => {
    const measure = hasRate(series) ? "pass_rate" : "mean";
    return series.map((point) => point[measure] ?? 1);
  });
  return FLOORS.find((floor) => heights.every((height) => height >= floor)) ?? 0;
}

interface TrendProps {
  series: Point[];
  axis: Windowed["axis"];
}

/** Places the pass rate, or for a rule that has none the mean, in a box of 100 by 100. */
function plot({ series, axis }: TrendProps, floor: number) {
  const isRate = hasRate(series);
  const heightOf = (point: Point) => (isRate ? point.pass_rate : point.mean);
  const x = (point: Point) => (100 * (Date.parse(point.time) + axis.step / 2 - axis.start)) / (axis.end - axis.start);
  const y = (value: number) => Math.min(100, (100 * (1 - value)) / (1 - floor));
  const valued = series.filter((point) => heightOf(point) !== null);
  const at = (point: Point) => `${x(point)} ${y(heightOf(point) ?? 0)}`;
  const format = isRate ? formatPercent : formatValue;
  const [first, last] = [valued[0], valued.at(-1)];
  const measure = isRate ? "Pass rate" : "Mean value";
  return {
    x,
    valued,
    ticks: [1, (1 + floor) / 2, floor].map((tick) => format(tick).replace(".0%", "%")),
    line: valued.map((point, index) => `${index ? "L" : "M"}${at(point)}`).join(""),
    dots: (points: Point[]) => points.map((point) => `M${at(point)}h0`).join(""),
    band: [
      ...valued.flatMap((point) => (point.interval ? `${x(point)},${y(point.interval.high)}` : [])),
      ...valued.toReversed().flatMap((point) => (point.interval ? `${x(point)},${y(point.interval.low)}` : [])),
    ].join(" "),
    label:
      first && last
        ? `${measure}, from ${format(heightOf(first))} to ${format(heightOf(last))}, on a scale from ${format(floor)}`
        : "No values",
  };
}

const BOX = { viewBox: "0 0 100 100", preserveAspectRatio: "none" };

/** Charts in one table share a `floor`, so that a deeper dip is a worse one. */
export function Sparkline({ floor, ...props }: TrendProps & { floor: number }) {
  const { line, dots, valued, label, x } = plot(props, floor);
  const [first, last] = [valued[0], valued.at(-1)];
  return (
    <svg class="plot sparkline" role="img" {...BOX}>
      <title>{label}</title>
      <path class="plot-grid" d="M0 100H100" />
      {first && last && <path class="plot-band" d={`${line}V100H${x(first)}z`} />}
      <path class="plot-line" d={line} />
      <path class="plot-dots" d={dots(valued.slice(-1))} />
    </svg>
  );
}

function readout(point: Point): string {
  const { pass_rate, interval, counts, mean } = point;
  const verdicts =
    pass_rate === null
      ? `mean ${formatValue(mean)}`
      : `${formatPercent(pass_rate)} (${formatInterval(interval)}) · ${formatCount(counts.fail)} failed`;
  return `${formatTime(point.time)} · ${verdicts} · ${plural(totalOf(point), "score")}`;
}

export function TrendChart(props: TrendProps) {
  const { series, axis } = props;
  const { x, line, dots, band, valued, ticks, label } = plot(props, floorOf([series]));
  const [chosen, choose] = useState<number>();
  const index = Math.min(chosen ?? series.length, series.length - 1);
  const point = series[index];
  const most = series.reduce((max, one) => Math.max(max, totalOf(one)), 1);
  const width = (70 * axis.step) / (axis.end - axis.start);
  const bars = (count: (one: Point) => number) =>
    series.map((one) => `M${x(one) - width / 2} 100h${width}v${(-100 * count(one)) / most}h${-width}z`).join("");

  function chooseNearest(event: PointerEvent & { currentTarget: Element }) {
    const box = event.currentTarget.getBoundingClientRect();
    const distances = series.map((one) => Math.abs(x(one) - (100 * (event.clientX - box.left)) / box.width));
    choose(distances.indexOf(distances.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY)));
  }

  return (
    <div class="chart card-body">
      <p class="chart-readout truncate">{point && readout(point)}</p>
      <div class="chart-scale">
        {ticks.map((tick) => (
          <span key={tick}>{tick}</span>
        ))}
      </div>
      <svg
        class="plot chart-main"
        role="img"
        aria-label={label}
        {...BOX}
        onPointerMove={chooseNearest}
        onPointerLeave={() => choose(undefined)}
      >
        <path class="plot-grid" d="M0 0H100M0 50H100M0 100H100" />
        <polygon class="plot-band" points={band} />
        {point && chosen !== undefined && <path class="plot-cursor" d={`M${x(point)} 0V100`} />}
        <path class="plot-line" d={line} />
        <path class="plot-dots" d={dots(valued.length > 60 ? valued.filter((one) => one === point) : valued)} />
      </svg>
      <span class="chart-scale chart-most">{formatCount(most)}</span>
      <svg class="plot chart-volume" role="img" {...BOX}>
        <title>Scores in each period, with the failures at the foot</title>
        <path class="plot-bars" d={bars(totalOf)} />
        <path class="plot-failures" d={bars((one) => one.counts.fail)} />
      </svg>
      <div class="chart-axis">
        {[axis.start, (axis.start + axis.end) / 2, axis.end].map((time) => (
          <span key={time}>{formatTime(time)}</span>
        ))}
      </div>
      <input
        class="visually-hidden"
        type="range"
        aria-label="Period to read"
        aria-valuetext={point && readout(point)}
        max={series.length - 1}
        value={index}
        onInput={(event) => choose(event.currentTarget.valueAsNumber)}
      />
    </div>
  );
}

/** How the scores' values spread over 0 to 1. */
export function Histogram({ bins, large = false }: { bins: RuleStats["histogram"]; large?: boolean }) {
  const most = bins.reduce((max, bin) => Math.max(max, bin.count), 1);
  const describeBin = (bin: RuleStats["histogram"][number]) =>
    `${bin.from} to ${bin.to}: ${plural(bin.count, "score")}`;
  const label = bins.flatMap((bin) => (bin.count > 0 ? describeBin(bin) : [])).join("; ");
  return (
    <div class={large ? "histogram large" : "histogram"} role="img" aria-label={label || "No values"}>
      {bins.map((bin) => (
        <div key={bin.from} title={large ? describeBin(bin) : undefined}>
          {large && bin.count > 0 && <span>{bin.count.toLocaleString("en", { notation: "compact" })}</span>}
          {bin.count > 0 && <div class="histogram-bar" style={{ height: `${(100 * bin.count) / most}%` }} />}
        </div>
      ))}
    </div>
  );
}
