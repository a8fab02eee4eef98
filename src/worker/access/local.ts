// A deployment is closed by default: with no ADMIN_TOKEN, only the developer's own tools and pages are served.
import { refusal } from "../../durable/rpc/refusal.ts";

const LOOPBACK = /^https?:\/\/(?:localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d+)?(?=\/)/;
const ADVICE = "To serve others, set the secret ADMIN_TOKEN (`npx wrangler secret put ADMIN_TOKEN`) and send a token.";

export function requireLocal({ url, headers }: Request): void {
  // Checking the host name also stops DNS rebinding, where a foreign name is made to resolve to this machine.
  const own = LOOPBACK.exec(url)?.[0];
  if (own === undefined) {
    throw refusal(403, "closed", `With no ADMIN_TOKEN, only requests to localhost are served. ${ADVICE}`);
  }
  // A browser sends no Origin when a page loads a URL as an image, script or frame, but it does send Sec-Fetch-Site.
  const site = headers.get("Sec-Fetch-Site") ?? "none";
  if ((headers.get("Origin") ?? own) !== own || (site !== "none" && site !== "same-origin")) {
    throw refusal(403, "closed", `With no ADMIN_TOKEN, pages of other origins are not served. ${ADVICE}`);
  }
}
