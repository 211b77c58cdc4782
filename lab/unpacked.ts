import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from './paths.js';

/** A file of a Debian package that the Makefile has unpacked, since installing it starts a service. */
export function unpacked(name: string, path: string): string {
  const file = join(CHECKOUT, 'dist/packages', name, path);
  if (existsSync(file)) return file;
  throw new Error(`${file} is missing; run scripts/unpack-packages ${name}`);
}
