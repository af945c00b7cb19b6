import { expect, test } from "vitest";
import { dropServiceLinks } from "../../src/cli/service-links.js";
import { startService } from "../support/service.js";

test.each([
  { name: "SPANJUDGE_PORT", value: "tcp://10.0.0.11:4318", kept: false },
  { name: "SPANJUDGE_GRPC_PORT", value: "tcp://[fd00::1]:4317", kept: false },
  { name: "SPANJUDGE_PORT", value: "8080", kept: true },
  { name: "SPANJUDGE_PORT", value: "http://localhost:8080", kept: true },
  { name: "OTHER_PORT", value: "tcp://10.0.0.11:80", kept: true },
])("$name=$value is kept: $kept", ({ name, value, kept }) => {
  const env = { [name]: value };
  dropServiceLinks(env);
  expect(name in env).toBe(kept);
});

test("starts with the variables of the Services spanjudge, spanjudge-grpc and spanjudge-db", async () => {
  const env = Object.fromEntries(
    ["SPANJUDGE", "SPANJUDGE_GRPC", "SPANJUDGE_DB"].flatMap((name) => [
      [`${name}_SERVICE_HOST`, "127.0.0.2"],
      [`${name}_SERVICE_PORT`, "80"],
      [`${name}_PORT`, "tcp://127.0.0.2:80"],
      [`${name}_PORT_80_TCP`, "tcp://127.0.0.2:80"],
    ]),
  );
  // A worker opens no gRPC port, so this test does not take the default one.
  const service = await startService({}, { env, args: ["--role", "worker"] });
  expect(await service.stop()).toBe(0);
});
