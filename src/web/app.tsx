import { useErrorBoundary, useLayoutEffect, useRef } from "preact/hooks";
import { KeyPrompt } from "./api-key.js";
import { stored } from "./local-storage.js";
import logo from "./logo.svg";
import { useLocation } from "./router.js";
import { pageAt } from "./routes.js";
import { Button } from "./ui/controls.js";
import { ErrorState } from "./ui/states.js";

const SECTIONS = [
  { name: "Overview", to: "#/", holds: /^\/($|rules|new-rule)/ },
  { name: "Traces", to: "#/traces", holds: /^\/(traces|conversations)/ },
  { name: "Experiments", to: "#/experiments", holds: /^\/experiments/ },
  { name: "Review", to: "#/review", holds: /^\/review/ },
];

const theme = stored("localStorage", "theme");
const applyTheme = () => document.documentElement.setAttribute("data-theme", theme.get() ?? "system");
applyTheme();

/** Switching back to the system's theme follows the system again. */
function toggleTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (theme.get() ?? system) === "dark" ? "light" : "dark";
  theme.set(next === system ? undefined : next);
  applyTheme();
}

function Page({ pathname }: { pathname: string }) {
  const [error] = useErrorBoundary((cause) => console.error(cause));
  if (!error) return <>{pageAt(pathname)}</>;
  return <ErrorState error={new Error(`This page could not be shown: ${error}`)} retry={() => location.reload()} />;
}

export function App() {
  const { pathname } = useLocation();
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    scrollTo(0, 0);
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true });
  }, [pathname]);

  return (
    <>
      <header class="top-bar">
        <a class="brand" href="#/">
          <img src={logo} alt="" width="20" height="20" />
          Spanjudge
        </a>
        <nav class="row grow" aria-label="Sections">
          {SECTIONS.map(({ name, to, holds }) => (
            <a key={name} href={to} aria-current={holds.test(pathname) ? "page" : undefined}>
              {name}
            </a>
          ))}
        </nav>
        <KeyPrompt />
        <Button variant="ghost" icon="theme" aria-label="Switch theme" title="Switch theme" onClick={toggleTheme} />
      </header>
      <main ref={main} tabIndex={-1}>
        <Page key={pathname} pathname={pathname} />
      </main>
    </>
  );
}
