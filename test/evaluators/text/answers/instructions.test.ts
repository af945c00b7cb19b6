import { expect, test } from "vitest";
import { score } from "./support.js";

const [less, least] = ["less than", "at least"];

test.each([
  ["keywords:existence", { keywords: ["Cat", "c++"] }, "cats like C++", "cats like C"],
  ["keywords:frequency", { keyword: "go", frequency: 2, relation: least }, "Go go", "go"],
  ["keywords:forbidden_words", { forbidden_words: ["кот"] }, "котлета", "Мой Кот."],
  ["keywords:letter_frequency", { letter: "a", let_frequency: 2, let_relation: less }, "cat", "A cat"],
  ["language:response_language", { language: "de" }, "Das ist nicht ein Hund.", "This is not the dog."],
  ["language:response_language", { language: "ja" }, "これは犬です。", "이것은 개입니다"],
  ["length_constraints:number_sentences", { num_sentences: 2, relation: less }, "Dr. No paid 3.50.", "好。好。"],
  ["length_constraints:number_paragraphs", { num_paragraphs: 2 }, "a\n***\nb", "a\n***\n***\nb"],
  ["length_constraints:number_words", { num_words: 3, relation: least }, "раз два три", "one two"],
  [
    "length_constraints:nth_paragraph_first_word",
    { num_paragraphs: 2, nth_paragraph: 2, first_word: "then" },
    'a\n\n"Then, b',
    "then\n\nb",
  ],
  ["detectable_content:number_placeholders", { num_placeholders: 2 }, "[a] [b]", "[a] [b"],
  ["detectable_content:postscript", { postscript_marker: "P.S." }, "Hi\np. s. bye", "pass"],
  ["detectable_format:number_bullet_lists", { num_bullets: 2 }, "**T**\n* a\n - b", "* a\n* b\n* c"],
  ["detectable_format:constrained_response", {}, "My answer is no.", "No."],
  ["detectable_format:number_highlighted_sections", { num_highlights: 2 }, "*a* **b**", "**a** * *"],
  ["detectable_format:multiple_sections", { section_spliter: "Part", num_sections: 2 }, "Part 1 Part 2", "Part 1"],
  ["detectable_format:json_format", {}, '```json\n{"a": 1}\n```', "{a: 1}"],
  ["detectable_format:title", {}, "<<Joy>>", "<< >>"],
  ["combination:two_responses", {}, "a******b", "a ****** a"],
  ["combination:repeat_prompt", { prompt_to_repeat: "Say hi." }, "say hi. Hi", "Hi. Say hi."],
  ["startend:end_checker", { end_phrase: "Any questions?" }, '"Done. any questions?" ', "Any questions? Bye"],
  ["startend:quotation", {}, '"a\nb"', '"'],
  ["change_case:capital_word_frequency", { capital_frequency: 2, capital_relation: least }, "GO NOW", "GO-ON Now"],
  ["change_case:english_capital", {}, "HELLO 1", "HELLo"],
  ["change_case:english_lowercase", {}, "hello", "das ist nicht ein hund"],
  ["punctuation:no_comma", { keywords: null }, "a b", "a, b"],
])("%s with %j", async (id, kwargs, good, bad) => {
  const check = { Instructions: { instruction_id_list: [id], kwargs: [kwargs] } };
  expect(await score(check, good)).toMatchObject({ status: "pass", value: 1 });
  expect(await score(check, bad)).toMatchObject({ status: "fail", value: 0, reason: expect.stringContaining(id) });
});

const row = (ids, kwargs?) => JSON.stringify({ key: 1, instruction_id_list: ids, kwargs });
const two = row(["punctuation:no_comma", "keywords:existence"], [{}, { keywords: ["hello"] }]);

test.each([
  ["hello world", two, "pass", 1],
  ["hello, world", two, "fail", 0.5],
  ["", two, "fail", 0],
  ["hello [REDACTED]", two, "inconclusive", null],
  ["hello, [REDACTED]", two, "fail", 0.5],
  ["[REDACTED]", row(["detectable_content:number_placeholders"], [{ num_placeholders: 1 }]), "inconclusive", null],
  ["Ok", row(["language:response_language"], [{ language: "de" }]), "inconclusive", null],
  ["hello", undefined, "inconclusive", null],
  ["hello", row(["no:such"]), "error", null],
  ["hello", row(["keywords:existence"]), "error", null],
])("Instructions from a variable: %j under %s is %s", async (answer, expected, status, value) => {
  expect(await score("Instructions", answer, expected)).toMatchObject({ status, value });
});

test.each([
  ["punctuation:no_coma", /Did you mean "punctuation:no_comma"/],
  [["keywords:existence"], /keywords.*required/s],
  [[], /empty/],
  [{ instruction_id_list: ["startend:quotation"], kwargs: [{}, {}] }, /one map for each id/],
  [{ instruction_id_list: "length_constraints:number_words", kwargs: { num_words: 3, relation: "over" } }, /at least/],
  [{ instruction_id_list: ["startend:quotation"], expected_from: "input" }, /not both/],
  [{ kwargs: [{}] }, /needs an instruction_id_list/],
])("Instructions rejects %j", async (args, error) => {
  await expect(score({ Instructions: args }, "x")).rejects.toThrow(error);
});
