import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import zlib from "node:zlib";
import { compressSync } from "snappy";
import { describe, expect, test } from "vitest";
import { readStream } from "../../src/server/body-stream.js";

const limits = { request_bytes: 500_000, request_seconds: 30 };
const read = (contentEncoding, body, hold = () => {}) =>
  readStream(Readable.from([body]), { contentEncoding }, limits, hold);
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const flipped = (bytes, at) => bytes.map((byte, index) => (index === at ? byte ^ 1 : byte));

const TEXT = "span ".repeat(40);
// Written by github.com/golang/snappy, which the Collector uses.
const FRAMED = Buffer.from("/wYAAHNOYVBwWQAXAABF4UiSyAEQc3BhbiD+BQD+BQDuBQANBQ==", "base64");
const FRAMED_PLAIN = Buffer.from("/wYAAHNOYVBwWQEHAABuV/EhYWJj", "base64");
const BLOCK = Buffer.from("yAEQc3BhbiD+BQD+BQDuBQANBQ==", "base64");

describe("snappy", () => {
  test.each([
    { why: "a block", body: BLOCK, text: TEXT },
    { why: "a framed stream", body: FRAMED, text: TEXT },
    { why: "a framed stream, named so", name: "x-snappy-framed", body: FRAMED, text: TEXT },
    { why: "several chunks and padding", body: joined(FRAMED, [0xfe, 1, 0, 0, 0], FRAMED_PLAIN), text: `${TEXT}abc` },
    { why: "an empty body", body: Buffer.alloc(0), text: "" },
  ])("reads $why", async ({ name = "snappy", body, text }) => {
    expect(String(await read(name, body))).toBe(text);
  });

  test.each([
    { why: "a cut block", body: BLOCK.subarray(0, -3), code: "bad_body" },
    { why: "a cut chunk", body: FRAMED.subarray(0, -3), code: "bad_body" },
    { why: "a cut chunk header", body: joined(FRAMED, [0, 1]), code: "bad_body" },
    { why: "a changed byte", body: flipped(FRAMED_PLAIN, 19), code: "bad_body" },
    { why: "a reserved chunk", body: joined(FRAMED, [2, 4, 0, 0, 0, 0, 0, 0]), code: "bad_body" },
    { why: "very many chunks", body: joined(FRAMED, Buffer.alloc(280_000, Buffer.of(254, 0, 0, 0))), code: "bad_body" },
    { why: "a block over the limit", body: compressSync(Buffer.alloc(500_001)), code: "too_large" },
    { why: "a block that claims 4 GiB", body: Buffer.of(255, 255, 255, 255, 15, 0), code: "too_large" },
    { why: "chunks over the limit", body: joined(...Array(2501).fill(FRAMED)), code: "too_large" },
  ])("rejects $why", async ({ body, code }) => {
    await expect(read("snappy", body)).rejects.toMatchObject({ code });
  });

  test("counts the compressed and the decompressed bytes as held", async () => {
    let held = 0;
    await read("snappy", BLOCK, (bytes) => {
      held += bytes;
    });
    expect(held).toBe(BLOCK.length + TEXT.length);
  });
});

describe.runIf(zlib.zstdCompressSync)("zstd", () => {
  const pack = (bytes, params) => zlib.zstdCompressSync(bytes, { params });
  const { ZSTD_c_checksumFlag: CHECKSUM, ZSTD_c_contentSizeFlag: SIZE } = zlib.constants;

  test.each([0, 9, 300, 400_000])("reads %i bytes, with any frame header", async (size) => {
    for (const bytes of [randomBytes(size), Buffer.alloc(size)])
      for (const params of [{}, { [CHECKSUM]: 1 }, { [SIZE]: 0 }])
        expect((await read("zstd", pack(bytes, params))).equals(bytes)).toBe(true);
  });

  test("reads every frame", async () => {
    const skippable = [0x53, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 7];
    expect(String(await read("zstd", joined(pack("a"), skippable, pack("b"))))).toBe("ab");
  });

  test.each([
    { why: "a cut frame", body: () => pack(randomBytes(300_000)).subarray(0, 200_000), code: "bad_body" },
    { why: "bytes after the frame", body: () => joined(pack(TEXT), "more"), code: "bad_body" },
    { why: "a changed byte", body: () => flipped(pack(randomBytes(99), { [CHECKSUM]: 1 }), 50), code: "bad_body" },
    { why: "output over the limit", body: () => pack(Buffer.alloc(5e7)), code: "too_large" },
  ])("rejects $why", async ({ body, code }) => {
    await expect(read("zstd", body())).rejects.toMatchObject({ code });
  });
});

test.skipIf(zlib.zstdCompressSync)("zstd names the Node.js that it needs", async () => {
  await expect(read("zstd", BLOCK)).rejects.toThrow(/needs Node.js 22.15 or later.*Use gzip or snappy/);
});
