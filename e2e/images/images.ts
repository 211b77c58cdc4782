import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from '../../lab/paths.js';
import type { ClusterAccess } from '../cluster/access.js';
import { run } from '../command.js';

/** BusyBox, for test pods. Its default command sleeps, so it serves as the pause image too. */
export const WORKLOAD_IMAGE = 'localhost/workload:e2e';
export const DNS_IMAGE = 'localhost/coredns:e2e';
export const AGENT_REPOSITORY = 'localhost/podrouter';

/** Builds the checkout's Dockerfile and gives the image's tag, which follows its content. */
export async function buildAgentImage(docker: ClusterAccess['docker']): Promise<string> {
  await run([
    ...docker.command,
    'build',
    ...docker.buildArguments,
    '-t',
    AGENT_REPOSITORY,
    CHECKOUT,
  ]);
  const id = await run([...docker.command, 'inspect', '--format={{.Id}}', AGENT_REPOSITORY]);
  const tag = id.replace('sha256:', 'e2e-').slice(0, 16);
  await run([...docker.command, 'tag', AGENT_REPOSITORY, `${AGENT_REPOSITORY}:${tag}`]);
  return tag;
}

/** Copies images from Docker into the containerd of every node. */
export async function loadImages(
  { docker, nodes }: ClusterAccess,
  images: string[],
): Promise<void> {
  // In the checkout, so that an interrupted run leaves nothing on the machine.
  const dir = mkdtempSync(join(CHECKOUT, 'dist/e2e-images-'));
  try {
    const archive = join(dir, 'images.tar');
    await run([...docker.command, 'save', `--output=${archive}`, ...images]);
    const load = 'ctr --namespace=k8s.io images import --local -'.split(' ');
    await Promise.all(
      Object.values(nodes).map((enter) =>
        run(['sh', '-c', '"$@" <"$0"', archive, ...enter, ...load]),
      ),
    );
  } finally {
    rmSync(dir, { recursive: true });
  }
}
