/** The CNI binary. It starts once per call, so it and its imports must stay quick to load. */
import { readFileSync, writeFileSync } from 'node:fs';
import { loadAddon } from '../stack/linux/addon.js';
import { runPlugin } from './plugin.js';

const STDIN = 0;
const STDOUT = 1;

// Even for VERSION, which is how `install` learns that the binary works on a node.
loadAddon();

const { succeeded, output } = runPlugin(process.env, () => readFileSync(STDIN, 'utf8'));
if (output) writeFileSync(STDOUT, `${JSON.stringify(output)}\n`);
process.exit(succeeded ? 0 : 1);
