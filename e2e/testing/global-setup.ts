import { existsSync, readFileSync } from 'node:fs';
import type { TestProject } from 'vitest/node';
import { type ClusterAccess, KEPT_CLUSTER, type RunningCluster } from '../cluster/access.js';
import { startKindCluster } from '../cluster/kind-cluster.js';
import { startNamespaceCluster } from '../cluster/namespace-cluster.js';
import { chooseFocus } from '../conformance/focus.js';
import { AGENT_REPOSITORY, buildAgentImage, loadImages, WORKLOAD_IMAGE } from '../images/images.js';

declare module 'vitest' {
  interface ProvidedContext {
    cluster: ClusterAccess;
    imageTag: string;
  }
}

export default async function setUp(project: TestProject): Promise<() => Promise<void>> {
  const cluster = await step('Starting the cluster', startCluster);
  try {
    const { access } = cluster;
    const tag = await step('Building the image', () => buildAgentImage(access.docker));
    const images = [WORKLOAD_IMAGE, `${AGENT_REPOSITORY}:${tag}`];
    await step('Loading the images', () => loadImages(access, images));
    project.provide('cluster', access);
    project.provide('imageTag', tag);
  } catch (error) {
    await cluster.remove();
    throw error;
  }
  return async () => {
    try {
      await cluster.remove();
    } catch (error) {
      // Vitest only logs an error from here.
      process.exitCode = 1;
      throw error;
    }
  };
}

async function startCluster(): Promise<RunningCluster> {
  if (process.env.E2E_CLUSTER === 'kind') return startKindCluster();
  if (existsSync(KEPT_CLUSTER)) {
    const access: ClusterAccess = JSON.parse(readFileSync(KEPT_CLUSTER, 'utf8'));
    // The file outlives a keeper that was killed. The cluster's own files do not.
    if (existsSync(access.kubectl[0])) return { access, remove: async () => {} };
  }
  return startNamespaceCluster(chooseFocus(process.env.FOCUS).workerNodes);
}

async function step<T>(title: string, action: () => Promise<T>): Promise<T> {
  const start = Date.now();
  process.stdout.write(`${title}... `);
  const result = await action();
  console.log(`${Math.round((Date.now() - start) / 1000)} s`);
  return result;
}
