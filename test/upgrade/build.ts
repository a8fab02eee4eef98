// Builds a release from git history, and the working tree as it is.
import { mkdir, readFile, symlink } from "node:fs/promises";
import { join } from "node:path";
import { type Bundle, buildBundle, ROOT } from "../process/bundle.ts";
import { run } from "./command.ts";
import type { Release } from "./releases.ts";

export interface Build {
  readonly bundle: Bundle;
  /** The folder of the package, as npm would install it. */
  readonly installed: string;
}

export interface BuiltRelease extends Build, Release {
  /** The commit's files, with its dependencies. */
  readonly source: string;
}

type LockedPackages = Record<string, { version?: string; integrity?: string }>;

export function buildWorkingTree(folder: string): Promise<Build> {
  return build(ROOT, folder);
}

export async function buildRelease(release: Release, folder: string): Promise<BuiltRelease> {
  const source = join(folder, "source");
  await extract(release.commit, source);
  if (await checkoutHasDependenciesOf(source)) await symlink(join(ROOT, "node_modules"), join(source, "node_modules"));
  else await run(source, ["npm", "ci", "--include=dev", "--prefer-offline", "--loglevel=error"]);
  return { ...release, source, ...(await build(source, folder)) };
}

async function extract(commit: string, target: string): Promise<void> {
  await run(ROOT, ["git", "cat-file", "-e", `${commit}^{commit}`]).catch((cause) => {
    const advice = "In a shallow clone, run `git fetch --unshallow`.";
    throw new Error(`The released commit ${commit} is not in this checkout's git history. ${advice}`, { cause });
  });
  await mkdir(target, { recursive: true });
  await run(ROOT, ["git", "archive", "--output", `${target}.tar`, commit]);
  await run(target, ["tar", "-xf", `${target}.tar`]);
}

/** Packages that the checkout has added since do no harm: the release does not import them. */
async function checkoutHasDependenciesOf(source: string): Promise<boolean> {
  const [needed, present] = await Promise.all([source, ROOT].map(lockedPackages));
  return Object.entries(needed).every(
    ([path, { version, integrity }]) =>
      path === "" || (present[path]?.version === version && present[path]?.integrity === integrity),
  );
}

async function lockedPackages(project: string): Promise<LockedPackages> {
  return JSON.parse(await readFile(join(project, "package-lock.json"), "utf8")).packages;
}

async function build(project: string, folder: string): Promise<Build> {
  const installed = join(folder, "package");
  await mkdir(folder, { recursive: true });
  const output = await run(project, ["npm", "pack", "--silent", "--pack-destination", folder]);
  await run(folder, ["tar", "-xzf", output.split("\n").at(-1) ?? ""]);
  await symlink(join(project, "node_modules"), join(installed, "node_modules"));
  return { installed, bundle: await buildBundle(project, join(folder, "bundle")) };
}
