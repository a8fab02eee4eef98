// Server-sent events, parsed here because EventSource cannot send a token, and is not the standard one in Workers.

export interface ServerEvent {
  readonly event: string;
  readonly id: string | undefined;
  readonly data: string;
}

/** Takes a stream's bytes in chunks of any size. Lines end in LF or CRLF. An incomplete event is never returned. */
export class EventParser {
  readonly #decoder = new TextDecoder();
  #partial = "";
  #event = "message";
  #id: string | undefined;
  #data: string[] = [];

  push(bytes: Uint8Array): ServerEvent[] {
    const lines = this.#decoder.decode(bytes, { stream: true }).split("\n");
    lines[0] = this.#partial + lines[0];
    this.#partial = lines.pop() ?? "";
    const events: ServerEvent[] = [];
    for (const line of lines) this.#take(line.endsWith("\r") ? line.slice(0, -1) : line, events);
    return events;
  }

  #take(line: string, events: ServerEvent[]): void {
    if (line === "") {
      if (this.#data.length > 0) events.push({ event: this.#event, id: this.#id, data: this.#data.join("\n") });
      this.#event = "message";
      this.#id = undefined;
      this.#data = [];
      return;
    }
    const colon = line.includes(":") ? line.indexOf(":") : line.length;
    const field = line.slice(0, colon);
    const value = line.slice(colon + (line[colon + 1] === " " ? 2 : 1));
    if (field === "event") this.#event = value;
    else if (field === "id") this.#id = value;
    else if (field === "data") this.#data.push(value);
  }
}
