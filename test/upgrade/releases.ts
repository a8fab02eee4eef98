export interface Release {
  readonly commit: string;
  /** The file of that commit which has a `case` for each kind of operator. */
  readonly operators: string;
}

/** Add a line for each release, and never remove one. */
export const RELEASES: readonly Release[] = [
  { commit: "47706a7b494465cbc1255a8d4c884cbe421a4be4", operators: "src/engine/operators/create.ts" },
];
