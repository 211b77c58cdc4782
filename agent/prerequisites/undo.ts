import { closeSync } from 'node:fs';
import { join } from 'node:path';
import { NodeMends } from './mends.js';
import { NodeFiles } from './node-files.js';

/** For `uninstall`, before the state directory goes. It takes over `root`, the node's open `/`. */
export async function undoMends(root: number, stateDir: string): Promise<void> {
  const path = `/proc/self/fd/${root}`;
  const mends = new NodeMends(new NodeFiles(path), join(path, stateDir));
  try {
    for (const note of await mends.undo()) console.log(note);
  } finally {
    mends.close();
    closeSync(root);
  }
}
