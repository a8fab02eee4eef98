// Light or dark as the system has it, unless the user chose the other.

import { Observable } from "./observable.ts";
import { recall, save } from "./saved.ts";

type Theme = "light" | "dark";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const ofSystem = (): Theme => (prefersDark.matches ? "dark" : "light");

export const theme = new Observable<Theme>("light");

function apply(chosen: string | null): void {
  const next = chosen === "light" || chosen === "dark" ? chosen : ofSystem();
  document.documentElement.dataset.theme = next;
  theme.set(next);
}

export function followTheme(): void {
  const follow = (): void => apply(recall("localStorage", "theme"));
  prefersDark.addEventListener("change", follow);
  follow();
}

export function switchTheme(): void {
  const next = theme.value === "dark" ? "light" : "dark";
  save("localStorage", "theme", next === ofSystem() ? null : next);
  apply(next);
}
