// The console: a page and its three files, all from the Worker's own bundle. They hold no data, so they are open.
import { z } from "@hono/zod-openapi";
import { ICON, SCRIPT, STYLES } from "#console";
import { refusal } from "../../durable/rpc/refusal.ts";
import { type Route, route } from "../route.ts";

const FILES = [
  { ...SCRIPT, type: "text/javascript" },
  { ...STYLES, type: "text/css" },
  { ...ICON, type: "image/svg+xml" },
];

/** Links add parameters of their own, so these routes take any. */
const open = { method: "get", access: "open", query: z.object({}) } as const;

export const consoleRoutes: Route[] = [
  route({
    ...open,
    id: "getConsole",
    path: "/",
    summary: "The console",
    answers: { 200: { description: "A web page", content: { "text/html": z.string() } } },
    handle() {
      const nonce = crypto.randomUUID();
      return new Response(page(nonce), {
        headers: {
          "Content-Type": "text/html; charset=utf-8",
          "Content-Security-Policy": policy(nonce),
          "Referrer-Policy": "no-referrer",
        },
      });
    },
  }),
  route({
    ...open,
    id: "getConsoleFile",
    path: "/console/{file}",
    summary: "A file that the console's page names",
    answers: {
      200: { description: "The file", content: Object.fromEntries(FILES.map(({ type }) => [type, z.string()])) },
    },
    handle({ name }) {
      const found = FILES.find(({ file }) => file === name);
      if (found === undefined) throw refusal(404, "not_found", "The console has no such file. Load its page again.");
      return new Response(found.text, {
        headers: {
          "Content-Type": `${found.type}; charset=utf-8`,
          "Cache-Control": "max-age=31536000, immutable",
        },
      });
    },
  }),
];

/** Forbids inline scripts and HTML made from strings. The nonce admits only the style sheet that the editor writes. */
function policy(nonce: string): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join("; ");
}

function page(nonce: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Tidemark</title>
<link rel="icon" href="/console/${ICON.file}">
<link rel="stylesheet" href="/console/${STYLES.file}" nonce="${nonce}">
<script type="module" src="/console/${SCRIPT.file}"></script>
<noscript>The console needs JavaScript. <a href="/openapi.json">/openapi.json</a> describes the API.</noscript>
</html>
`;
}
