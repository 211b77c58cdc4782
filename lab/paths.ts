import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Tests load the lab from its sources, and the demo from dist/lib. */
const DIST = new URL(import.meta.url.endsWith('.ts') ? '../dist/' : '../../', import.meta.url);

/** What `make build` writes or, in an installed npm package, the script that runs the same code. */
function program(built: string, script: string): string {
  const path = fileURLToPath(new URL(built, DIST));
  return existsSync(path) ? path : fileURLToPath(new URL(`../scripts/npm/${script}`, DIST));
}

export const PODROUTER = program('bin/podrouter', 'podrouter.js');
export const CNI_BINARY = program('cni/podrouter', 'cni.js');
export const CHECKOUT = fileURLToPath(new URL('..', DIST));
/** Where Debian and Ubuntu put the reference CNI plugins. */
export const REFERENCE_PLUGINS = '/usr/lib/cni';
