/**
 * Reads an environment variable. An empty one counts as unset. Quotes around the whole value are
 * removed, since `docker --env-file` passes them on.
 */
export function readVariable(name: string): string | undefined {
  const value = process.env[name]?.trim();
  return value?.replace(/^"([^"]*)"$|^'([^']*)'$/, '$1$2').trim() || undefined;
}
