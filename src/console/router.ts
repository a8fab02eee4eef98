// Pages live in the URL's fragment, so the Worker serves one document and the back button works.
import { Observable } from "./observable.ts";

export type NavSection = "sql" | "import" | "tables" | "views" | "queries";

/** Such as `["queries", "totals", "plan"]`. The overview's is `[""]`. */
export const route = new Observable<readonly string[]>(readRoute());
addEventListener("hashchange", () => route.set(readRoute()));

export function href(section?: NavSection, ...rest: string[]): string {
  return `#/${[section ?? "", ...rest].map(encodeURIComponent).join("/")}`;
}

export function go(section?: NavSection, ...rest: string[]): void {
  location.hash = href(section, ...rest);
}

function readRoute(): string[] {
  try {
    return location.hash.slice(2).split("/").map(decodeURIComponent);
  } catch {
    return [""];
  }
}
