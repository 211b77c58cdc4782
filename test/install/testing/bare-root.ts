import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Node, PODROUTER } from '../../../lab/index.js';
import { scratchDirectory } from '../../../stack/testing/scratch.js';

/**
 * A mount namespace whose root holds only /proc and the folder `shared`, at its usual path. Pin
 * network namespaces there first: later mounts do not show.
 */
export async function bareRoot(node: Node, shared: string) {
  const [root, tools] = [scratchDirectory(), scratchDirectory()];
  for (const path of ['/proc', shared]) mkdirSync(join(root, path), { recursive: true });
  // Whoever enters the namespace gets the topmost mount on "/". The holder keeps the one beneath.
  const script = `mount --rbind /proc ${root}/proc && mount --rbind ${shared} ${root}${shared} &&
    mount --rbind ${root} / && echo ready && exec sleep infinity`;
  const holder = node.spawn(['unshare', '--mount', 'sh', '-c', script]);
  await holder.waitForOutput(/ready/);
  const namespace = `/proc/${holder.pid}/ns/mnt`;

  return {
    root,
    namespace,
    /** Runs `install` or `uninstall` from outside, as the chart does. */
    podrouter: (words: string) => node.run(`${PODROUTER} ${words} --mount-namespace ${namespace}`),
    /** A program outside that runs this plugin inside. */
    plugin(name: string) {
      const path = join(tools, name);
      const command = `exec nsenter --mount=${namespace} /opt/cni/bin/${name}`;
      writeFileSync(path, `#!/bin/sh\n${command}\n`, { mode: 0o755 });
      return path;
    },
  };
}
