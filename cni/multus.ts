import { readFileSync } from 'node:fs';
import { ignoring } from '../stack/linux/errno.js';
import { isAtLeast, type SpecVersion } from './versions.js';

/**
 * The version of ADD's result: the one asked for, except by Multus's thin plugin. That picks 1.1.0
 * from our `cniVersions`, and passes the result unconverted to a runtime that may not know it, as
 * containerd 1.x does not. Multus itself takes a result of any version.
 */
export function resultVersion(asked: SpecVersion): SpecVersion {
  if (!isAtLeast(asked, '1.1.0')) return asked;
  const caller = ignoring(['ENOENT', 'ESRCH', 'EACCES', 'EPERM'], () =>
    readFileSync(`/proc/${process.ppid}/comm`, 'utf8'),
  );
  return caller === 'multus\n' ? '1.0.0' : asked;
}
