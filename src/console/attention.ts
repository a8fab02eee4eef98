// Whether someone is using the console, which decides how much it asks of the service.
import { Observable } from "./observable.ts";

const GRACE_MS = 30_000;

/** False once the tab has been hidden for a while. Requests are billed, so nothing is then polled or streamed. */
export const watched = new Observable(true);
let hiddenTimer: number | undefined;

/** When the user last clicked, typed, scrolled or came back to the tab. */
const lastInput = new Observable(performance.now());

function noteInput(): void {
  lastInput.set(performance.now());
}

function followVisibility(): void {
  clearTimeout(hiddenTimer);
  if (document.hidden) hiddenTimer = setTimeout(() => watched.set(false), GRACE_MS);
  else {
    noteInput();
    watched.set(true);
  }
}

/** Waits for `delay`, which depends on the time since the last input. New input cuts a long wait short. */
export function rest(delay: (idleMs: number) => number): Promise<void> {
  const start = performance.now();
  return new Promise((resolve) => {
    let timer: number | undefined;
    const end = (): void => resolve(stopListening());
    const schedule = (): void => {
      const now = performance.now();
      clearTimeout(timer);
      timer = setTimeout(end, start + delay(now - lastInput.value) - now);
    };
    const stopListening = lastInput.listen(schedule);
    schedule();
  });
}

for (const type of ["pointerdown", "keydown", "wheel"])
  addEventListener(type, noteInput, { capture: true, passive: true });
document.addEventListener("visibilitychange", followVisibility);
followVisibility();
