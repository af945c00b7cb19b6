import { createRequire } from "node:module";
import type * as LiquidJs from "liquidjs";
import { InputError, messageOf } from "../../util/errors.js";
import { asText, clip, emptyMap, field, type Value, type ValueMap } from "../../util/value.js";
import type { CheckContext } from "../evaluator.js";
import { needed, Unanswerable } from "../inputs.js";
import { inconclusive } from "../outcome.js";
import { isEmpty, noContext, withHiddenSpanIds } from "./prompt-sections.js";
import { Evidence } from "./untrusted-text.js";

/** The allowed Liquid tags. The others read files, or write text without passing it through the fence. */
const TAGS = ["if", "unless", "case", "for", "break", "continue", "assign", "comment", "#", "raw"];
/** These filters would skip the fence, evaluate text as an expression, or produce a different prompt each time. */
const BARRED_FILTERS = /^(raw|sample|.*_exp)$/;
/** These would write an object as "[object Object]". */
const TEXT_FILTERS = /^(truncate(words)?|append|prepend|(up|down)case|[lr]?strip(_\w+)?|(replace|remove)\w*|escape)$/;
const RETRIEVED = ["context", "documents"];
const MAX_PROMPT_CHARACTERS = 4_000_000;
const LIMITS = { parseLimit: 100_000, renderLimit: 2000, memoryLimit: 50_000_000 };

export type PromptRenderer = (context: CheckContext, evidence: Evidence) => string;

function startEngine() {
  const { Liquid, Context, toValue } = createRequire(import.meta.url)("liquidjs") as typeof LiquidJs;

  class Rendering extends Context {
    evidence = new Evidence();
    readonly used = new Set<string>();
    private latest = "prompt";
    private written = 0;

    /** Null means "not recorded", so it is treated like an undefined variable. */
    override readProperty(...[scope, key]: Parameters<LiquidJs.Context["readProperty"]>) {
      if (scope === this.environments) {
        this.latest = String(key);
        this.used.add(this.latest);
      }
      return super.readProperty(scope, key) ?? undefined;
    }

    write(value: Value | undefined): string {
      if (value === undefined || value === null) throw new Error(`undefined variable: ${this.latest}`);
      if (typeof value === "number" || typeof value === "boolean") return String(value);
      const fenced = `\n${this.evidence.fence(this.latest, value)}\n`;
      this.written += fenced.length;
      if (this.written > MAX_PROMPT_CHARACTERS) throw new Error(`it passes ${MAX_PROMPT_CHARACTERS} characters`);
      return fenced;
    }
  }

  const liquid = new Liquid({
    ...LIMITS,
    templates: {},
    ownPropertyOnly: true,
    strictVariables: true,
    strictFilters: true,
    lenientIf: true,
    outputEscape(this: { context: Rendering }, value: unknown) {
      return this.context.write(toValue(value));
    },
  });
  for (const name of Object.keys(liquid.tags)) if (!TAGS.includes(name)) delete liquid.tags[name];
  for (const [name, filter] of Object.entries(liquid.filters)) {
    if (BARRED_FILTERS.test(name)) delete liquid.filters[name];
    else if (typeof filter === "function" && (name === "join" || TEXT_FILTERS.test(name)))
      liquid.registerFilter(name, function (value: Value | undefined, ...rest: unknown[]) {
        if (value === undefined || value === null) return undefined;
        return filter.call(this, name === "join" ? [value].flat().map(asText) : asText(value), ...rest);
      });
  }
  return { liquid, Rendering };
}

let engine: ReturnType<typeof startEngine> | undefined;

function endAsMissing(context: CheckContext, path: string): never {
  const [name = ""] = path.split(".");
  if (name === path) {
    if (RETRIEVED.includes(name) && isEmpty(field(context.variables, name))) noContext(context, name);
    needed(context, name);
  }
  const reason = `The prompt uses \`${clip(path, 80)}\`, which has no value in this trace. Guard it with \`if\` or \`default\``;
  throw new Unanswerable(inconclusive(reason, [], { missing: path }));
}

/** Compiles a user's prompt, which is Liquid without files. Throws an InputError. */
export function compilePrompt(source: string): PromptRenderer {
  engine ??= startEngine();
  const { liquid, Rendering } = engine;
  let parsed: LiquidJs.Template[];
  try {
    parsed = liquid.parse(source);
  } catch (error) {
    const hint = `Write variables as {{ output }}; the tags are ${TAGS.join(", ")}`;
    throw new InputError("bad_prompt", `The prompt cannot be read: ${clip(messageOf(error), 200)}. ${hint}.`);
  }

  function render(context: CheckContext, variables: ValueMap, evidence: Evidence): string {
    const rendering = new Rendering(variables, liquid.options, { sync: true }, { liquid });
    rendering.evidence = evidence;
    try {
      const text: string = liquid.renderSync(parsed, rendering);
      for (const name of rendering.used) evidence.note(name, field(context.variables, name) ?? null);
      return text;
    } catch (error) {
      const [, path] = /^undefined variable: (.*?)(?:, line:\d+, col:\d+)?$/s.exec(messageOf(error)) ?? [];
      if (path !== undefined) endAsMissing(context, path);
      throw new Error(`The prompt could not be rendered: ${clip(messageOf(error), 200)}`, { cause: error });
    }
  }

  return (context, evidence) => {
    const variables = emptyMap();
    for (const [name, value] of Object.entries(context.variables)) variables[name] = withHiddenSpanIds(name, value);
    // Liquid treats an empty list as defined. A trial render with null instead detects a prompt that uses the list
    // without a guard.
    const empty = RETRIEVED.filter((name) => isEmpty(variables[name]));
    if (empty.length > 0)
      render(context, { ...variables, ...Object.fromEntries(empty.map((name) => [name, null])) }, new Evidence());
    return render(context, variables, evidence);
  };
}
