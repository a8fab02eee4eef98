import { execFile } from "node:child_process";
import { OFFLINE } from "../process/bundle.ts";

/** Gives the command's standard output. A failure carries all that it printed, since tools differ in where they complain. */
export function run(
  cwd: string,
  [command, ...args]: string[],
  variables: Record<string, string> = {},
): Promise<string> {
  const env = { ...OFFLINE, NO_COLOR: "1", ...variables };
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env, maxBuffer: 2 ** 26 }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve(stdout.trim());
    });
  });
}
