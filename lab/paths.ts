import { fileURLToPath } from 'node:url';

/** Tests load the lab from its sources, and the demo from dist/lib. */
const DIST = new URL(import.meta.url.endsWith('.ts') ? '../dist/' : '../../', import.meta.url);

export const PODROUTER = fileURLToPath(new URL('bin/podrouter', DIST));
export const CNI_BINARY = fileURLToPath(new URL('cni/podrouter', DIST));
export const CHECKOUT = fileURLToPath(new URL('..', DIST));
/** Where Debian and Ubuntu put the reference CNI plugins. */
export const REFERENCE_PLUGINS = '/usr/lib/cni';
