// The objects that share a heap. They share its limit, and die together.
import { MemoryBudget } from "../../src/durable/platform/memory-budget.ts";
import type { Life } from "./actor.ts";

export class Isolate {
  readonly budget: MemoryBudget;
  readonly lives = new Set<Life>();
  isDead = false;

  constructor(cacheBytes: number) {
    this.budget = new MemoryBudget(cacheBytes);
  }

  /** The real heap differs from run to run. So this counts the caches, and the messages of all open calls. */
  get heapBytes(): number {
    let bytes = this.budget.used;
    for (const life of this.lives) bytes += life.messageBytes;
    return bytes;
  }

  kill(): void {
    this.isDead = true;
    for (const life of this.lives) life.kill();
  }
}
