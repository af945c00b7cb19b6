// The forms of OTLP JSON's scalar values that real senders use.
import { isMap } from "../../util/value.js";
import { DELIMITED, FIXED64, InvalidRecord, tagOf, type Writer } from "../wire/protobuf.js";
import type { Field } from "../wire/schema.js";

const STRING_VALUE_TAG = tagOf(1, DELIMITED);
const DOUBLE_VALUE_TAG = tagOf(4, FIXED64);

const INTEGER = /^-?\d{1,40}$/;
const HEX = /^[\da-f]*$/i;
const BASE64 = /^[\w+/-]*={0,2}$/;
const BASE64_ID = /^(?:[\w+/-]{11}=?|[\w+/-]{22}(?:==)?)$/;
const ENUM_PREFIX = /^(?:span_?kind|status_?code|severity_?number)[_.]/;

function integerOf(value: unknown): bigint | undefined {
  if (typeof value === "bigint") return value;
  if (typeof value === "string" && INTEGER.test(value)) return BigInt(value);
  // Some releases of the JS exporter wrote a 64-bit integer as its two halves.
  if (isMap(value) && Number.isInteger(value.low) && Number.isInteger(value.high)) {
    return (BigInt(Number(value.high)) << 32n) | BigInt(Number(value.low) >>> 0);
  }
  const double = doubleOf(value);
  return double !== undefined && Number.isInteger(double) ? BigInt(double) : undefined;
}

function doubleOf(value: unknown): number | undefined {
  if (typeof value === "number") return value;
  if (typeof value !== "string" || value.trim() === "") return undefined;
  const double = Number(value);
  return Number.isNaN(double) && value !== "NaN" ? undefined : double;
}

export function unsigned(field: Field, value: unknown, bits: number): bigint {
  const integer = integerOf(value);
  if (integer !== undefined && BigInt.asUintN(bits, integer) === integer) return integer;
  throw new InvalidRecord(`${field.name} must be a whole number from 0 to 2^${bits} - 1`);
}

function writeInteger(writer: Writer, field: Field, value: unknown): void {
  const integer = integerOf(value);
  if (integer !== undefined && BigInt.asIntN(64, integer) === integer) writer.varint(field.tag).int64(integer);
  // What does not fit an int64 is kept as the kind of value that holds it exactly.
  else if (typeof value === "number") writer.varint(DOUBLE_VALUE_TAG).double(value);
  else if (typeof value === "string" && /^-?\d+$/.test(value)) writer.varint(STRING_VALUE_TAG).text(value);
  else throw new InvalidRecord(`${field.name} must be a whole number`);
}

/** An id's length is checked later, with those that arrive as protobuf. */
function writeId(writer: Writer, field: Field, value: unknown): void {
  const text = typeof value === "string" ? value : "?";
  const hex = text.startsWith("0x") ? text.slice(2) : text;
  if (hex.length % 2 === 0 && HEX.test(hex)) writer.varint(field.tag).text(hex, "hex");
  else if (BASE64_ID.test(text)) writer.varint(field.tag).text(text, "base64");
  else if (value !== 0 && !/^0+$/.test(hex)) {
    const digits = field.name === "traceId" ? 32 : 16;
    throw new InvalidRecord(`${field.name} must be ${digits} hex digits, or the same bytes in base64`);
  }
}

function enumNumber(field: Field, value: unknown): bigint {
  const integer = integerOf(value);
  if (integer !== undefined) return integer;
  const index = typeof value === "string" ? field.names.indexOf(value.toLowerCase().replace(ENUM_PREFIX, "")) : -1;
  if (index >= 0) return BigInt(index);
  // A kind or severity from a later OTLP is harmless, but an unread status could hide a failure.
  if (field.name !== "code" && typeof value === "string") return 0n;
  throw new InvalidRecord(`${field.name} must be a number or one of: ${field.names.join(", ")}`);
}

export function writeScalar(writer: Writer, field: Field, value: unknown): void {
  const { type, tag, name } = field;
  if (type === "string") {
    if (typeof value === "object") throw new InvalidRecord(`${name} must be text`);
    writer.varint(tag).text(String(value));
  } else if (type === "id") writeId(writer, field, value);
  else if (type === "int64") writeInteger(writer, field, value);
  else if (type === "time") {
    // A span that is exported when it starts may have an empty end time.
    if (value !== "" || name !== "endTimeUnixNano") writer.varint(tag).fixed64(unsigned(field, value, 64));
  } else if (type === "enum") writer.varint(tag).int64(enumNumber(field, value));
  else if (type === "flags") writer.varint(tag).fixed32(Number(unsigned(field, value, 32)));
  else if (type === "count") {
    if (value !== 0) writer.varint(tag).int64(unsigned(field, value, 32));
  } else if (type === "double") {
    const double = doubleOf(value);
    if (double === undefined) throw new InvalidRecord(`${name} must be a number`);
    writer.varint(tag).double(double);
  } else if (type === "bool") {
    const word = typeof value === "object" ? "" : String(value).toLowerCase();
    if (word !== "true" && word !== "false") throw new InvalidRecord(`${name} must be true or false`);
    writer.varint(tag).varint(word === "true" ? 1 : 0);
  } else writer.varint(tag).text(base64Of(field, value), "base64");
}

function base64Of(field: Field, value: unknown): string {
  if (typeof value === "string" && BASE64.test(value)) return value;
  // Some releases of the JS exporter passed a Uint8Array or a Buffer straight to JSON.stringify.
  const held = isMap(value) && Array.isArray(value.data) ? value.data : value;
  const items = typeof held === "object" && held ? Object.values(held) : [-1];
  if (items.every((item) => Number.isInteger(item) && item >= 0 && item <= 0xff)) {
    return Buffer.from(items).toString("base64");
  }
  throw new InvalidRecord(`${field.name} must be base64`);
}
