import { MAX_SESSIONS } from './layout.js';

/** As kube-proxy's `--conntrack-max-per-core`. */
const SESSIONS_PER_CORE: number = 32_768;
const LEAST_DEFAULT: number = 262_144;

/** The size of a table that holds `wanted` sessions or, without that, suits a machine. */
export function capacityFor(wanted: number | undefined, cores: number): number {
  const sessions = wanted ?? Math.max(LEAST_DEFAULT, cores * SESSIONS_PER_CORE);
  return Math.min(MAX_SESSIONS, 2 ** Math.ceil(Math.log2(sessions)));
}
