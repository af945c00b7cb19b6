import type { ComponentChildren } from "preact";
import type { Loaded } from "../request-state.js";
import { Button } from "./controls.js";
import { Icon, type IconName } from "./icon.js";

export const Empty = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <div class="empty">
    <strong>{title}</strong>
    {children && <div class="muted">{children}</div>}
  </div>
);

interface NoticeProps {
  tone?: "info" | "pass" | "fail" | "error" | "inconclusive" | "scored";
  icon?: IconName;
  action?: ComponentChildren;
  children: ComponentChildren;
}

export const Notice = ({ tone = "info", icon = tone, action, children }: NoticeProps) => (
  <div class={`notice tone-${tone}`} role={tone === "fail" || tone === "error" ? "alert" : "status"}>
    <Icon name={icon} />
    <div class="grow">{children}</div>
    {action}
  </div>
);

/** Shows nothing without an error. */
export const ErrorState = ({ error, retry }: { error: Error | undefined; retry?: () => void }) =>
  error ? (
    <Notice tone="error" action={retry && <Button onClick={retry}>Try again</Button>}>
      {error.message}
    </Notice>
  ) : null;

export const Loading = () => (
  <div class="empty loading muted" role="status">
    Loading…
  </div>
);

/** What was loaded, or that it is loading, or why it could not be. */
export const Await = <T,>({ loaded, children }: { loaded: Loaded<T>; children(data: T): ComponentChildren }) => (
  <>
    <ErrorState error={loaded.error} retry={loaded.refresh} />
    {loaded.loading && <Loading />}
    {loaded.data !== undefined && children(loaded.data)}
  </>
);
