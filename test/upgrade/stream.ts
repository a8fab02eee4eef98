import assert from "node:assert/strict";
import { type EventSourceMessage, EventSourceParserStream } from "eventsource-parser/stream";
import type { Api } from "./api.ts";
import type { Change } from "./rows.ts";

/** The server-sent events of a relation. */
export class Stream implements AsyncDisposable {
  readonly events: EventSourceMessage[] = [];
  readonly #reader: ReadableStreamDefaultReader<EventSourceMessage>;

  static async open(api: Api, relation: string, lastEventId?: string): Promise<Stream> {
    const headers: Record<string, string> = lastEventId ? { "Last-Event-ID": lastEventId } : {};
    const { status, body } = await api.fetch("GET", `${relation}/stream?numbers=string`, undefined, headers);
    assert.ok(status === 200 && body, `The stream of ${relation} answered ${status}.`);
    return new Stream(body.pipeThrough(new TextDecoderStream()).pipeThrough(new EventSourceParserStream()));
  }

  private constructor(events: ReadableStream<EventSourceMessage>) {
    this.#reader = events.getReader();
  }

  get lastEventId(): string | undefined {
    return this.events.findLast(({ id }) => id)?.id;
  }

  get changes(): Change[] {
    return this.events.filter(({ event }) => event === "changes").flatMap(({ data }) => JSON.parse(data).changes);
  }

  /** Reads up to the next event of that name, and gives its data. */
  async next(name: string): Promise<unknown> {
    const { value } = await this.#reader.read();
    assert.ok(value, `The stream ended before a ${name} event.`);
    this.events.push(value);
    return value.event === name ? JSON.parse(value.data) : this.next(name);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#reader.cancel();
  }
}
