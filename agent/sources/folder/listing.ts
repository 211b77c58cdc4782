import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from './limits.js';
import { Pacer } from './pacer.js';

/** The extensions that kubectl reads. Editors' temporaries are hidden, or end in something else. */
const MANIFEST_NAME = /^[^.#~].*\.(ya?ml|json)$/i;

/** From a manifest's path to a value that changes whenever its content may have. */
export type Listing = ReadonlyMap<string, string>;

export async function listManifests(folder: string): Promise<Listing> {
  const names = readdirSync(folder).filter((name) => MANIFEST_NAME.test(name));
  if (names.length > LIMITS.files) {
    throw new Error(`it holds more than the limit of ${LIMITS.files} manifests`);
  }
  const listing = new Map<string, string>();
  const pacer = new Pacer();
  for (const name of names.sort()) {
    await pacer.pause();
    const path = join(folder, name);
    const version = versionOf(path);
    if (version) listing.set(path, version);
  }
  return listing;
}

/** Undefined for what is not a file. */
export function versionOf(path: string): string | undefined {
  try {
    // Following links is what notices a ConfigMap's swap of its hidden ..data link.
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? `${stats.ino} ${stats.size} ${stats.ctimeNs}` : undefined;
  } catch {
    // Reading it will report why.
    return 'unreadable';
  }
}
