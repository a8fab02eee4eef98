// A bundle under workerd, whose code can be replaced while its address and storage stay.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Bundle } from "../process/bundle.ts";
import { killGroup, launch } from "../process/server.ts";
import { Api } from "./api.ts";

export const SECRETS = { ADMIN_TOKEN: "secret-of-the-upgrade-test", HOOK_KEY: "key-of-the-webhook" };

type Host = Awaited<ReturnType<typeof launch>>;

export class Deployment implements AsyncDisposable {
  readonly storage: string;
  readonly api: Api;
  #host: Host;

  static async start(bundle: Bundle): Promise<Deployment> {
    const storage = await mkdtemp(join(tmpdir(), "tidemark-upgrade-state-"));
    return new Deployment(storage, await serve(bundle, storage, 0));
  }

  private constructor(storage: string, host: Host) {
    this.storage = storage;
    this.api = new Api(host.url, SECRETS.ADMIN_TOKEN);
    this.#host = host;
  }

  /** With no warning, since an object gets none before a deploy. */
  stop(): Promise<void> {
    return killGroup(this.#host.process);
  }

  async restartWith(bundle: Bundle): Promise<void> {
    await this.stop();
    this.#host = await serve(bundle, this.storage, Number(new URL(this.api.url).port));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    await rm(this.storage, { recursive: true, force: true, maxRetries: 3 });
  }
}

function serve({ script, worker }: Bundle, folder: string, port: number): Promise<Host> {
  return launch({ bundle: script, worker: { ...worker, bindings: { ...worker.bindings, ...SECRETS } }, folder, port });
}
