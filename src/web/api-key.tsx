import { useEffect, useState } from "preact/hooks";
import { stored } from "./local-storage.js";
import { Button, Dialog, Field } from "./ui/controls.js";
import { Notice } from "./ui/states.js";

export const apiKey = stored("sessionStorage", "key");

const waiting: (() => void)[] = [];
let onAsk = () => {};

/** Resolves once the user has given a key. */
export const askForKey = (): Promise<void> =>
  new Promise((resolve) => {
    waiting.push(resolve);
    onAsk();
  });

/** Asks for the key when a request needs one, and offers to forget it. */
export function KeyPrompt() {
  const [asking, setAsking] = useState(false);
  useEffect(() => {
    onAsk = () => setAsking(true);
    if (waiting.length > 0) onAsk();
  }, []);

  function submit(form: FormData) {
    apiKey.set(String(form.get("key")).trim());
    setAsking(false);
    for (const resume of waiting.splice(0)) resume();
  }
  function forget() {
    apiKey.set(undefined);
    location.reload();
  }

  if (!asking) {
    return apiKey.get() ? (
      <Button variant="ghost" icon="key" onClick={forget}>
        Forget key
      </Button>
    ) : null;
  }
  return (
    <Dialog title="This service needs a key" onSubmit={submit}>
      {apiKey.get() !== undefined && <Notice tone="fail">The service refused that key.</Notice>}
      <Field label="API key" hint="SPANJUDGE_API_KEY, or SPANJUDGE_READ_KEY to look only. It stays in this tab.">
        <input name="key" type="password" required pattern="[ -~]+" autocomplete="off" />
      </Field>
      <div class="row end">
        <Button type="submit" variant="primary">
          Continue
        </Button>
      </div>
    </Dialog>
  );
}
