import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIGURATION, isConfigured, PENDING, rivalConfigurations } from '../install/cni-files.js';

/** Why a runtime that reads this folder would not call us. */
export function cniProblems(folder: string): string[] {
  if (isConfigured(folder)) {
    return rivalConfigurations(folder).map(
      (rival) => `${rival} sorts first, so the runtime gives new pods another network: remove it`,
    );
  }
  const ours = join(folder, CONFIGURATION);
  return existsSync(join(folder, PENDING))
    ? [`${ours} is held back until the agent is ready`]
    : [`${ours} is missing, so new pods do not get our network: run \`podrouter install\``];
}
