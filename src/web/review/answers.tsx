import { useRef, useState } from "preact/hooks";
import type { ReviewQuestion } from "../../review/question.js";
import { useAction } from "../api.js";
import { useShortcuts } from "../hooks.js";
import { Button } from "../ui/controls.js";
import { ErrorState } from "../ui/states.js";

type Answer = boolean | number | string;
type Choice = { answer: Answer; text: string; key: string | undefined };

const DIGITS = [..."0123456789"];

/** Undefined for a number that is typed. A scale of a few digits is answered by the digit itself. */
function choicesOf({ type, labels = [], min = 0, max = 1 }: ReviewQuestion): Choice[] | undefined {
  if (type === "boolean")
    return [
      { answer: true, text: "Yes, pass", key: "y" },
      { answer: false, text: "No, fail", key: "n" },
    ];
  if (type === "category")
    return labels.map((label, index) => ({ answer: label, text: label, key: DIGITS[index + 1] }));
  if (!DIGITS.includes(String(min)) || !DIGITS.includes(String(max)) || max - min < 2) return undefined;
  return DIGITS.slice(min, max + 1).map((digit) => ({ answer: Number(digit), text: digit, key: digit }));
}

function sentOf(question: ReviewQuestion, answer: Answer | undefined): Answer {
  const { name, type, min = 0, max = 1 } = question;
  if (answer === undefined || String(answer).trim() === "") throw new Error(`Answer ${name}, or skip the item.`);
  if (type !== "number") return answer;
  const number = Number(answer);
  if (number >= min && number <= max) return number;
  throw new Error(`Answer ${name} with a number from ${min} to ${max}.`);
}

/** A held key must not answer or skip the items that follow. */
export const once = (action: () => void) => (event: KeyboardEvent) => event.repeat || action();

interface AnswersProps {
  questions: ReviewQuestion[];
  onSubmit(body: { scores: Record<string, Answer>; reason: string | undefined }): Promise<void>;
  onSkip(): Promise<void>;
  /** Moves on from an item that can no longer be answered. */
  onLost(): void;
}

export function Answers({ questions, onSubmit, onSkip, onLost }: AnswersProps) {
  const form = useRef<HTMLFormElement>(null);
  const note = useRef<HTMLTextAreaElement>(null);
  // Key presses can be faster than renders, so the handlers read and write this ref. A render only displays it.
  const { current: sheet } = useRef({ at: 0, answers: new Map<string, Answer>() });
  const [, render] = useState({});
  const sending = useAction();

  function goTo(index: number) {
    sheet.at = Math.max(0, Math.min(index, questions.length - 1));
    render({});
  }
  function answer(question: ReviewQuestion, value: Answer, step = 1) {
    sheet.answers.set(question.name, value);
    goTo(questions.indexOf(question) + step);
  }
  function press(key: string) {
    const question = questions[sheet.at];
    if (!question) return;
    const choices = choicesOf(question);
    const choice = choices?.find((one) => one.key === key);
    if (choice) answer(question, choice.answer);
    const box = form.current?.querySelector<HTMLInputElement>(`[name="typed-${sheet.at}"]`);
    if (choices || !box || !DIGITS.includes(key)) return;
    box.value = key;
    box.focus();
    answer(question, key, 0);
  }
  const submit = () =>
    sending.run(async () => {
      const scores = Object.fromEntries(questions.map((one) => [one.name, sentOf(one, sheet.answers.get(one.name))]));
      await onSubmit({ scores, reason: note.current?.value.trim() || undefined });
    });
  const skip = () => sending.run(onSkip);

  useShortcuts({
    ...Object.fromEntries([...DIGITS, "y", "n"].map((key) => [key, once(() => press(key))])),
    j: () => goTo(sheet.at + 1),
    k: () => goTo(sheet.at - 1),
    r: () => note.current?.focus(),
    s: once(skip),
    Enter: once(submit),
    "mod+Enter": once(submit),
    Escape: () => form.current?.focus(),
  });

  const isLost = sending.error && "status" in sending.error && [404, 409].includes(Number(sending.error.status));
  return (
    <form
      ref={form}
      class="answers"
      tabIndex={-1}
      onSubmit={(event) => {
        event.preventDefault();
        submit();
      }}
    >
      {questions.map((question, index) => (
        <fieldset
          key={question.name}
          class="question"
          aria-label={question.name}
          aria-current={index === sheet.at}
          onFocusIn={() => goTo(index)}
        >
          <strong>{question.name}</strong>
          {question.description && <p class="muted">{question.description}</p>}
          <div class="choices">
            {choicesOf(question)?.map(({ answer: value, text, key }) => (
              <label key={text} class="choice">
                <input
                  type="radio"
                  name={`chosen-${index}`}
                  checked={sheet.answers.get(question.name) === value}
                  onChange={() => answer(question, value, 0)}
                />
                {text}
                {key && key !== text && <kbd>{key}</kbd>}
              </label>
            )) ?? (
              <input
                name={`typed-${index}`}
                inputMode="decimal"
                autocomplete="off"
                aria-label={question.name}
                placeholder={`${question.min ?? 0} to ${question.max ?? 1}`}
                onInput={(event) => answer(question, event.currentTarget.value, 0)}
              />
            )}
          </div>
        </fieldset>
      ))}
      <div class="card-body stack">
        <textarea ref={note} rows={2} aria-label="Reason" placeholder="Reason (optional)" />
        <ErrorState error={sending.error} />
        {isLost && <Button onClick={onLost}>Go to the next item</Button>}
        <div class="field-row">
          <Button type="submit" variant="primary">
            Submit <kbd>Enter</kbd>
          </Button>
          <Button onClick={skip}>
            Skip <kbd>s</kbd>
          </Button>
        </div>
      </div>
    </form>
  );
}
