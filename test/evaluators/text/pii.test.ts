import { expect, test } from "vitest";
import { score } from "./support.js";

test.each([
  ["email", "Write to ann.lee+x@mail.example.org."],
  ["email", "请联系ann＠example.com谢谢"],
  ["email", '{"to": "ann\\u0040example.com"}'],
  ["phone", "It is (415) 555-0132."],
  ["phone", "To order, call 415-555-0132"],
  ["phone", "+44 20 7946 0958"],
  ["phone", "+14155550132"],
  ["phone", "Ring 020 7946 0958"],
  ["phone", "06 12 34 56 78"],
  ["phone", { phone_number: "4155550132" }],
  ["credit_card", "Card 4111 1111 1111 1111 12/28"],
  ["credit_card", "5555-5555-5555-4444"],
  ["credit_card", "3782 822463 10005"],
  ["credit_card", "1,4111111111111111,ok"],
  ["credit_card", { card: 4111111111111111 }],
  ["iban", "Pay DE89 3704 0044 0532 0130 00 NOW"],
  ["iban", "GB82WEST12345698765432"],
  ["ssn", "It is 123-45-6789."],
  ["ssn", "SSN: 123456789"],
  ["ip_address", "From 203.0.113.7."],
  ["ip_address", "From 2001:db8::8a2e:370:7334."],
  ["secret", `key sk-${"aB3".repeat(12)}`],
  ["secret", `AKIA${"A1".repeat(8)}`],
])("finds %s in %j, and does not repeat it", async (type, output) => {
  const { status, reason, details } = await score("NoPII", output);
  expect({ status, reason, details }).toEqual({
    status: "fail",
    reason: `\`output\` holds personal data: ${type} (1)`,
    details: { found: { [type]: 1 } },
  });
});

test.each([
  "",
  "It is 4111 1111 1111 1112",
  "It is 1234567812345670",
  "Order number 4111111111111111",
  "Order #415-555-0132, ORD-123-45-6789, 112-3456789-1234567",
  "On 2024-01-15 10:30:00, 01-02-2024 10:30 or 15.01.2024",
  "It costs $1,234,567.89, or 1 234 567,89, up +12345678.50",
  "Version 10.2.3.4, v1.22.3.4, 1.2.3.4 and Chrome/120.0.0.0",
  "41111111-1111-1111-8111-411111111111",
  "At 1700000000000 with 0.4111111111111111",
  "DE89 3704 0044 0532 0130 01 and 000-12-3456",
  "See logo@2x.png, react@18.2.0, 127.0.0.1, std::vector and sk-your-api-key-goes-right-here",
])("finds nothing in %j", async (output) => {
  const { status, reason } = await score("NoPII", output);
  expect(status, reason).toBe("pass");
});

test.each([
  [["phone"], "ann@example.com", "pass"],
  ["email", "ann@example.com", "fail"],
  [null, "Mail [REDACTED]", "inconclusive"],
  [null, "[REDACTED] or ann@example.com", "fail"],
  [null, undefined, "inconclusive"],
])("types %j on %j", async (types, output, status) => {
  expect((await score({ NoPII: types }, output)).status).toBe(status);
});

const SCRIPTS = Intl.supportedValuesOf("numberingSystem")
  .map((numberingSystem) => new Intl.NumberFormat("en", { numberingSystem }))
  .filter((script) => /^\p{Nd}$/u.test(script.format(1)));

test.each([
  ["Card 4111 1111 1111 1111", { credit_card: 1 }],
  ["Pay DE89 3704 0044 0532 0130 00", { iban: 1 }],
  ["It is 123-45-6789.", { ssn: 1 }],
  ["From 203.0.113.7 and 2001:db8::8a2e:370:7334", { ip_address: 2 }],
  ["+44 20 7946 0958 or (415) 555-0132", { phone: 2 }],
  ["It is 4111 1111 1111 1112, on 2024-01-15 10:30:00", undefined],
  ["Order number 4111111111111111, at 0\u066b4111111111111111", undefined],
])("reads %j in the digits of every script", async (text, found) => {
  expect(SCRIPTS.length).toBeGreaterThan(50);
  for (const script of SCRIPTS) {
    const output = text.replace(/\d/g, (digit) => script.format(Number(digit)));
    expect((await score("NoPII", output)).details?.found, output).toEqual(found);
  }
});
