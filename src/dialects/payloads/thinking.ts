type Tags = readonly [opening: string, closing: string];

/** Tokens of models' chat templates. They are never meant for the user. */
const TEMPLATE_TAGS: Tags[] = [
  ["<think>", "</think>"],
  ["[THINK]", "[/THINK]"],
  ["<seed:think>", "</seed:think>"],
  ["◁think▷", "◁/think▷"],
  ["<|START_THINKING|>", "<|END_THINKING|>"],
  ["<|begin_of_thought|>", "<|end_of_thought|>"],
  ["<|channel|>analysis<|message|>", "<|end|>"],
  ["<|start|>assistant<|channel|>analysis<|message|>", "<|end|>"],
];
/** A prompt may ask for these too, and the app may then show them. */
const ALL_TAGS: Tags[] = [
  ...TEMPLATE_TAGS,
  ...["thinking", "thought", "reasoning"].map((name): Tags => [`<${name}>`, `</${name}>`]),
];

/** The tokens that Harmony, Cohere and OpenThoughts put around the answer itself. */
const ANSWER_START =
  /^(?:(?:<\|start\|>assistant)?<\|channel\|>final<\|message\|>|<\|START_RESPONSE\|>|<\|begin_of_solution\|>)/;
const ANSWER_END = /<\|(?:return|end|END_RESPONSE|end_of_solution)\|>\s*$/;

/** A template may put the opening tag in the prompt. A closing tag after a space or a quote is only being mentioned. */
const LONE_CLOSING = /(?<![ \t`"'(])<\/(?:seed:)?think>(?![`"'])/;

function afterLoneClosing(reply: string): string {
  const closing = reply.includes("think>") ? LONE_CLOSING.exec(reply) : null;
  if (!closing || /<(?:seed:)?think>/.test(reply.slice(0, closing.index))) return reply;
  return reply.slice(closing.index + closing[0].length).trimStart();
}

function withoutBlocks(reply: string, tags: readonly Tags[]): string {
  let rest = reply;
  for (;;) {
    const text = rest.trimStart();
    const block = tags.find(([opening]) => text.startsWith(opening));
    if (block) {
      const end = text.indexOf(block[1]);
      if (end === -1) return "";
      rest = text.slice(end + block[1].length).trimStart();
    } else if (ANSWER_START.test(text)) return text.replace(ANSWER_START, "").replace(ANSWER_END, "").trim();
    else return rest === reply ? afterLoneClosing(reply) : rest;
  }
}

/** A model's reply without the reasoning in front of it. Unclosed reasoning leaves no reply. */
export const withoutThinking = (reply: string): string => withoutBlocks(reply, ALL_TAGS);

/** What an app returned. If it left a tag such as `<reasoning>` in, the user saw it. */
export const withoutTemplateThinking = (answer: string): string => withoutBlocks(answer, TEMPLATE_TAGS);
