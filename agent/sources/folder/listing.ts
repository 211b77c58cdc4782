import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from './limits.js';

/** The extensions that kubectl reads. Editors' temporaries are hidden, or end in something else. */
const MANIFEST_NAME = /^[^.#~].*\.(ya?ml|json)$/i;

/** From a manifest's path to a value that changes whenever its content may have. */
export type Listing = ReadonlyMap<string, string>;

export function listManifests(folder: string): Listing {
  const names = readdirSync(folder).filter((name) => MANIFEST_NAME.test(name));
  if (names.length > LIMITS.files) {
    throw new Error(`it holds more than the limit of ${LIMITS.files} manifests`);
  }
  const listing = new Map<string, string>();
  for (const path of names.sort().map((name) => join(folder, name))) {
    try {
      // Following links is what notices a ConfigMap's swap of its hidden ..data link.
      const stats = statSync(path, { bigint: true });
      if (stats.isFile()) listing.set(path, `${stats.ino} ${stats.size} ${stats.ctimeNs}`);
    } catch {
      // Reading it will report why.
      listing.set(path, 'unreadable');
    }
  }
  return listing;
}
