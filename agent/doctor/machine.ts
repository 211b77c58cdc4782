// The checks that need no agent, so that they can say why one does not start.

import { existsSync, readFileSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import { CONFIGURATION } from '../install/cni-files.js';
import { cniProblems } from '../prerequisites/cni-configuration.js';
import { FEATURES, missingFeatures } from '../prerequisites/kernel-features.js';
import { type Finding, findingOf } from './finding.js';

/** By bit, from linux/capability.h. */
const CAPABILITIES = { NET_ADMIN: 12, NET_RAW: 13, SYS_ADMIN: 21 };

/** Of the process that calls it. */
export function checkCapabilities(): Finding {
  const [, mask] = /^CapEff:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8'))!;
  const missing = Object.entries(CAPABILITIES)
    .filter(([, bit]) => ((BigInt(`0x${mask}`) >> BigInt(bit)) & 1n) === 0n)
    .map(([name]) => `CAP_${name} is missing`);
  return findingOf('capabilities', missing, Object.keys(CAPABILITIES).join(', '));
}

export function checkKernel(): Finding {
  if (checkCapabilities().status !== 'ok') {
    return { check: 'kernel', status: 'skipped', detail: 'trying it needs the capabilities' };
  }
  const whenWell = `${release()} has ${Object.keys(FEATURES).join(', ')}`;
  return findingOf('kernel', missingFeatures(), whenWell);
}

export function checkCniConfiguration(folder: string): Finding {
  const check = 'cni';
  if (!existsSync(folder)) {
    return { check, status: 'skipped', detail: `there is no ${folder}; give --cni-conf-dir` };
  }
  return findingOf(check, cniProblems(folder), `the runtime uses ${join(folder, CONFIGURATION)}`);
}
