// A Collector config with one pipeline for each way to reach Spanjudge.
import zlib from "node:zlib";

const BY_EXPORTER = {
  otlp_http: ["none", "gzip", "deflate", "zlib", "snappy", "x-snappy-framed", "zstd", "lz4"],
  otlp_grpc: ["none", "gzip", "snappy", "zstd"],
};
const UNSUPPORTED = ["lz4", ...("createZstdDecompress" in zlib ? [] : ["zstd"])];
const FIRST_PORT = 7000;

export const ROUTES = Object.entries(BY_EXPORTER)
  .flatMap(([exporter, compressions]) => compressions.map((compression) => ({ exporter, compression })))
  .map((route, index) => ({
    ...route,
    name: `${route.exporter}/${route.compression}`,
    ports: { http: FIRST_PORT + 2 * index, grpc: FIRST_PORT + 2 * index + 1 },
    isSupported: !UNSUPPORTED.includes(route.compression),
  }));

/** `endpoints` has Spanjudge's URL for each exporter. */
export function configOfRoutes(endpoints, key) {
  const config = { receivers: {}, exporters: {}, service: { pipelines: {} } };
  for (const { exporter, compression, name, ports } of ROUTES) {
    const at = (port) => ({ endpoint: `localhost:${port}` });
    const receiver = `otlp/${ports.http}`;
    config.receivers[receiver] = { protocols: { http: at(ports.http), grpc: at(ports.grpc) } };
    config.exporters[name] = {
      endpoint: endpoints[exporter],
      compression,
      headers: { authorization: `Bearer ${key}` },
      tls: { insecure: true },
    };
    for (const signal of ["traces", "logs"])
      config.service.pipelines[`${signal}/${ports.http}`] = { receivers: [receiver], exporters: [name] };
  }
  return config;
}
