import { expect, test } from "vitest";
import { parse } from "yaml";
import { textOf } from "./pages.js";

// conformance/collector/ runs this config in a real Collector.
const { exporters, service } = parse(textOf("collector-config/otel-collector.yaml"));

test.each(Object.keys(exporters))("the Collector's exporter %s queues on disk and never gives up", (name) => {
  const { sending_queue, retry_on_failure } = exporters[name];
  expect(service.extensions).toContain(sending_queue?.storage);
  expect(retry_on_failure).toMatchObject({ enabled: true, max_elapsed_time: "0s" });
});
