import type { Log } from '../log.js';
import { adaptConfiguration, CONFIGURATION, publishConfiguration } from './cni-files.js';

/** Well within the five seconds between the kubelet's questions to the runtime. */
const INTERVAL_MS = 500;

/**
 * The agent's care of the CNI configuration. Most runtimes call a node Ready as soon as the file
 * exists, so a deferred one gets its name only once a pod could be added. It is never taken back.
 */
export function keepConfiguration(
  folder: string,
  router: { readonly whyNotReady: string | undefined; readonly isPaused: boolean },
  log: Log,
): void {
  let failure: string | undefined;
  const keep = (): void => {
    if (router.isPaused) return;
    try {
      if (router.whyNotReady === undefined && publishConfiguration(folder)) {
        log.info(`published ${CONFIGURATION}`);
      }
      if (adaptConfiguration(folder)) log.info(`adapted ${CONFIGURATION} to its chained plugins`);
      failure = undefined;
    } catch (error) {
      const { message } = error as Error;
      if (message !== failure) log.warn(`cannot keep ${CONFIGURATION} in ${folder}: ${message}`);
      failure = message;
    }
  };
  keep();
  setInterval(keep, INTERVAL_MS).unref();
}
