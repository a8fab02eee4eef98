// What the service says needs attention.
import type { VNode } from "preact";
import type { Warning } from "../../client/index.ts";
import { Failure } from "./controls.tsx";

/** A sender and its receiver can have the same warning, which is shown once. */
export function Warnings({ of }: { readonly of: readonly { readonly warnings?: readonly Warning[] }[] }): VNode {
  const details = new Set(of.flatMap(({ warnings = [] }) => warnings.map(({ detail }) => detail)));
  return (
    <>
      {[...details].map((detail) => (
        <Failure key={detail} error={detail} tone="warn" />
      ))}
    </>
  );
}
