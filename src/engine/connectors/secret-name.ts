// A credential is never an option's value. The option's name with `.secret` added gives the name of a Worker secret.
import type { OptionReader } from "./option-reader.ts";

export const SECRET_SUFFIX = ".secret";

/** Text that stands in the definition, or the name of the secret that holds it. */
export type Setting = { readonly text: string } | { readonly secret: string };

/** The admin token grants everything, so no sink may send it anywhere. */
export function isReservedSecret(name: string): boolean {
  return name.toUpperCase() === "ADMIN_TOKEN";
}

function secretName(options: OptionReader, key: string): string | null {
  const option = key + SECRET_SUFFIX;
  const name = options.text(option);
  if (name === undefined) return null;
  // The value is not repeated, since it may be the credential itself.
  if (!/^[A-Za-z_]\w{0,254}$/.test(name)) {
    throw options.failure(`\`${option}\` takes the name of a Worker secret, such as 'MY_SECRET', and not its value.`);
  }
  if (isReservedSecret(name)) throw options.failure(`\`${option}\` cannot name ADMIN_TOKEN. Make another secret.`);
  return name;
}

/** Reads an option that must be given as a secret. Returns the secret's name. */
export function credential(options: OptionReader, key: string): string | null {
  if (options.keys.includes(key)) throw options.failure(useSecretAdvice(`\`${key}\``, key));
  return secretName(options, key);
}

/** Reads an option that may be given as plain text or as a secret. */
export function setting(options: OptionReader, key: string): Setting | null {
  const text = options.text(key);
  const secret = secretName(options, key);
  if (secret === null) return text === undefined ? null : { text };
  if (text !== undefined) throw options.failure(`Give \`${key}\` or \`${key}${SECRET_SUFFIX}\`, not both.`);
  return { secret };
}

export function useSecretAdvice(what: string, key: string): string {
  const how = `Run \`npx wrangler secret put NAME\`, and give '${key}${SECRET_SUFFIX}' = 'NAME'.`;
  return `${what} would be stored and shown with the table. ${how}`;
}
